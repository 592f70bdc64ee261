"""Points on the torus, z = exp(2πi·t): Section 3.2 of the paper, in double precision."""

from algprony.theory.conditioning import (
    condition_bound,
    condition_number,
    conjugate_reciprocal,
    neighbourhoods,
    order_needed,
    preconditioner,
    separation,
    triangular_weights,
)
from algprony.theory.dual_certificate import DualCertificate, dual_certificate
from algprony.theory.torus_report import verify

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
