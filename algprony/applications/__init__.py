"""Thin layers on the pipeline: interpolation, Waring decomposition and quadrature."""
