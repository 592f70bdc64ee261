"""Theorem 3.1 of the paper, proved or refuted on an example.

In: an exact sum and an order n. Out: a `Report`, and a certificate that `checker` can re-check.
"""
