"""Rank, kernel and standard monomials of a moment matrix."""
