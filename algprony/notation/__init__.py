"""Numbers, tables and short documents as text, HTML and LaTeX.

In: numbers, polynomials and sentences. Out: strings for a reader, a file or another system.
"""
