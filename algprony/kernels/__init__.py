"""Ranks and kernels of moment matrices, for exact values and for balls.

In: `Samples`. Out: a lower bound on the number of terms, independent monomials, kernel
polynomials, and the multiplication matrices that these give.
"""
