"""Thin layers on the pipeline: interpolation, Waring decomposition and quadrature.

In: a black box, a form or a measure's moments. Out: the answer in that problem's own terms.
"""
