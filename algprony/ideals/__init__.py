"""The public `Ideal`.

In: the user's polynomials or points. Out: bases, matrices and zeros as SymPy objects.
"""
