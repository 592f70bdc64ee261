"""Points on the torus, z = exp(2πi·t): Section 3.2 of the paper, in double precision."""

from algprony.torus.claims import verify
from algprony.torus.conditioning import (
    condition_bound,
    condition_number,
    conjugate_reciprocal,
    neighbourhoods,
    order_needed,
    preconditioner,
    separation,
    triangular_weights,
)
from algprony.torus.dual_polynomial import DualCertificate, dual_certificate

__all__ = [
    "DualCertificate",
    "condition_bound",
    "condition_number",
    "conjugate_reciprocal",
    "dual_certificate",
    "neighbourhoods",
    "order_needed",
    "preconditioner",
    "separation",
    "triangular_weights",
    "verify",
]
