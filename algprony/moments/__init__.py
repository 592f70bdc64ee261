"""Moments, exponential sums, index sets, and the matrices T_n, H_n and A_n.

In: the user's containers of values or points.
Out: `Samples` (exact values or balls) and `Measurements` (rounded values) on an `IndexSet`.
"""
