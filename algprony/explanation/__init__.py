"""A solution in words.

In: a `Solution`. Out: its verdict and table, and the worked solution stage by stage.
"""
