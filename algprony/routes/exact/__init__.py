"""The exact route.

In: `Samples` in an exact field. Out: an `ExactSolution`, which equals every moment.
"""
