"""The quotient of the polynomial ring by an ideal.

In: generators, or multiplication matrices.
Out: the quotient `Algebra`, its standard monomials, and Gröbner and border bases.
"""
