"""The certified route.

In: `Samples` of balls. Out: a `NumericSolution` whose balls enclose the points and weights.
"""
