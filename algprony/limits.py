"""Bounds on the size of the work. Past one, `LimitError` comes before memory is taken.

Assign to a name to change it, or pass `--limit NAME=VALUE` on the command line.

    >>> import algprony as ap
    >>> ap.limits.digits
    1000000
"""

from __future__ import annotations

from algprony.errors import LimitError, quoted

__all__ = [
    "digits",
    "dimension",
    "exponent",
    "field_degree",
    "file_bytes",
    "index",
    "matrix_entries",
    "modulus_digits",
    "moments",
    "nesting",
    "order",
    "samples",
    "total_digits",
]

file_bytes: int = 250_000_000
"""Size of a file, also after decompression."""
moments: int = 20_000_000
"""Number of moments."""
matrix_entries: int = 20_000_000
"""Entries of one matrix that is formed."""
digits: int = 1_000_000
"""Decimal digits of one number, and of the working precision."""
total_digits: int = 1_000_000_000
"""Decimal digits of all the numbers in a table that is computed."""
exponent: int = 1_000_000
"""Size of an exponent in a number or a polynomial."""
index: int = 100_000_000
"""Size of a coordinate of an index k."""
order: int = 100_000
"""The order n of T_n, H_n and `ExponentialSum.moments`."""
dimension: int = 60
"""The number d of variables."""
nesting: int = 60
"""Depth of brackets in a number or in JSON."""
field_degree: int = 256
"""Degree of a number field that holds the data."""
modulus_digits: int = 3_000
"""Decimal digits of a prime modulus."""
samples: int = 5_000
"""Calls of a function whose moments are sampled."""


def check(name: str, size: float, what: str) -> None:
    """Raise `LimitError` if `size`, which measures `what`, is past the limit `name`."""
    bound = globals()[name]
    if size > bound:
        raise LimitError(
            f"{what} is {quoted(int(size))}, past the limit of {bound}; "
            f"raise algprony.limits.{name} (or pass --limit {name}=N) if you mean it"
        )
