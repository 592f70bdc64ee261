"""Users' numbers on the way in.

In: text, and the numbers of Python, SymPy, mpmath, NumPy and flint.
Out: scalars, which keep every digit and know whether they are exact, balls or rounded.
"""
