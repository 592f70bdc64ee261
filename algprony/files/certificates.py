"""Certificate files."""

from __future__ import annotations

from algprony import checker
from algprony.files.sources import Source, decoded, parse_json, reading


def check_certificate(path: Source) -> dict[str, bool]:
    """Re-check a saved report by arithmetic alone, with none of the solver's code.

    Returns, for each claim, True if the certificate proves it and False if it refutes it. Raises
    `CertificateError` if a witness is wrong, and `InputError` if the file is no certificate.

    >>> import algprony as ap, io
    >>> report = ap.verify(ap.ExponentialSum([2, 3], [1, 1]), 1)
    >>> ap.check_certificate(io.StringIO(report.to_json()))["variety"]
    False
    """
    with reading(path) as content:
        return checker.check(parse_json(decoded(content)))
