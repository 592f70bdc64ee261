"""Numbers, tables and short documents as text, HTML and LaTeX."""
