"""Moments, exponential sums, index sets, and the matrices T_n, H_n and A_n."""
