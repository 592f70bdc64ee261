"""The quotient algebra, Gröbner and border bases, and change of order."""
