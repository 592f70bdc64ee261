"""The files that algprony reads and writes.

In and out: moments, sums, results and certificates. Each format written carries its version.
"""
