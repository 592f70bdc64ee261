"""The fitting route: all of least squares, and the choice of the number of terms.

In: `Measurements`. Out: a `NumericSolution` with standard errors, about which nothing is proved.
"""
