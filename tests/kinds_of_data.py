"""Moments in every arithmetic, for the tests of what must work with all of them."""

import mpmath
import sympy
from sympy import I, sqrt

import algprony as ap


def long_numbers():
    with mpmath.workdps(60):
        return ap.Moments([mpmath.mpc(1, 1) / 3**k + mpmath.pi * 2**k for k in range(6)])


DATA = {
    "rational": lambda: ap.ExponentialSum([(1, 2), (3, "1/2")], [5, -1]).moments(2),
    "algebraic": lambda: ap.ExponentialSum(
        [sqrt(2) + I, sympy.exp(2 * sympy.pi * I / 5)], [1, 2]
    ).moments(2),
    "quintic": lambda: ap.Moments([5, 0, 0, 0, 4, -5, 0, 0, 4, -9, 5]),
    "huge": lambda: ap.Moments([1, 10**100_000 + 1]),
    "multiple": lambda: ap.Moments([1 + k * 3**k + (k == 1) for k in range(12)]),
    "extension": lambda: ap.Moments([0, 1, 1, 2, 3, 5], modulus=7),
    "big prime": lambda: ap.Moments([2, 5, 13, 35, 97], modulus=2**127 - 1),
    "balls": lambda: ap.ExponentialSum.on_torus([0.1, 0.7], [1, 2]).moments(3, digits=40),
    "doubles": lambda: ap.Moments([0.5**k + (0.1 + 0.7j) ** k for k in range(8)]),
    "short doubles": lambda: ap.Moments([1.0, 0.5, 0.25, 0.125]),
    "cluster": lambda: ap.Moments([1 + k * 0.8**k for k in range(12)]),
    "decimals": lambda: ap.Moments([f"{0.7**k:.5f}" for k in range(8)]),
    "long": long_numbers,
    "long sum": lambda: ap.ExponentialSum([long_numbers()[1], 2], [1, 1]).moments(2),
}
