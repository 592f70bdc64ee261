import math

import numpy as np
import pytest
from helpers import separated
from hypothesis import given, settings
from hypothesis import strategies as st

import algprony as ap
from algprony import torus

seeds = st.integers(0, 10**6)


def fourier_matrix(t, n):
    indices = np.indices([n + 1] * t.shape[1]).reshape(t.shape[1], -1)[::-1]
    return np.exp(2j * np.pi * t @ indices)


def test_separation_wraps_around():
    assert torus.separation([0.05, 0.5, 0.95]) == pytest.approx(0.1)
    assert torus.separation([(0.1, 0.9), ("1/5", 1.2)]) == pytest.approx(0.3)
    assert torus.separation([0.3]) == math.inf


@settings(max_examples=25)
@given(seeds, st.integers(1, 3), st.integers(1, 4))
def test_theorem_3_5(seed, dim, terms):
    generator, n = np.random.default_rng(seed), terms + seed % 3
    t = separated(generator, dim, terms)
    p = torus.dual_certificate(
        ap.ExponentialSum.on_torus(t, generator.normal(size=terms) + 1j).moments(n), n
    )
    elsewhere = generator.random((200, dim))
    basis = np.linalg.qr(fourier_matrix(t, n).T)[0]
    truth = (
        np.linalg.norm(fourier_matrix(elsewhere, n) @ basis.conj(), axis=1) ** 2 / (n + 1) ** dim
    )
    assert p(elsewhere) == pytest.approx(truth, abs=1e-9) and p(t) == pytest.approx(1, abs=1e-9)
    away = abs((elsewhere[:, None] - t + 0.5) % 1 - 0.5).max(axis=2).min(axis=1) > 0.02
    assert p(elsewhere[away]).max() < 1 - 1e-6
    grid = np.moveaxis(np.indices([7] * dim), 0, -1) / 7
    k = np.moveaxis(np.indices(p.coefficients.shape), 0, -1).reshape(-1, dim) - n
    by_coefficients = np.exp(2j * np.pi * grid @ k.T) @ p.coefficients.ravel()
    assert p.grid(7) == pytest.approx(by_coefficients, abs=1e-12) and p(grid) == pytest.approx(
        p.grid(7), abs=1e-12
    )


def test_a_large_certificate_and_a_noisy_one():
    generator = np.random.default_rng(0)
    t = separated(generator, 2, 70)
    assert torus.dual_certificate(ap.ExponentialSum.on_torus(t, [1] * 70).moments(30), 30)(
        t
    ) == pytest.approx(1)
    k = np.arange(-20, 21)
    noisy = ap.Moments(
        2 * np.cos(2 * np.pi * 0.2 * k) + 1e-3 * generator.normal(size=41), start=-20
    )
    assert torus.dual_certificate(noisy, 20)([0.2, 0.8, 0.5]) == pytest.approx([1, 1, 0], abs=0.01)


@settings(max_examples=60)
@given(seeds, st.integers(1, 2), st.integers(2, 4), st.integers(0, 6))
def test_theorems_3_7_and_3_9(seed, dim, terms, extra):
    generator = np.random.default_rng(seed)
    t, weights = separated(generator, dim, terms), generator.uniform(1, 2, terms)
    q = torus.separation(t)
    n = torus.order_needed(dim, q, terms) + extra
    scaled = np.sqrt(weights)[:, None] * fourier_matrix(t, n) * torus.preconditioner(n, dim)
    truth = np.linalg.cond(scaled) ** 2
    assert truth <= torus.condition_bound(n, dim, q, weights)
    report = torus.verify(ap.ExponentialSum.on_torus(t, weights), n)
    assert report.holds and report.checks["condition"].witness["measured"] == pytest.approx(truth)


def test_the_report_names_unmet_hypotheses():
    report = torus.verify(ap.ExponentialSum.on_torus([0.1, 0.12, 0.5], [1, 1, 1]), 2)
    assert not report.holds and "n >= M = 3" in str(report) and "n > 2d/q = 100" in str(report)
    signed = torus.verify(ap.ExponentialSum.on_torus([0.1, 0.6], [1, -1]), 10)
    assert [name for name, c in signed.checks.items() if not c.applies] == ["condition"]
    with pytest.raises(ap.InputError, match=r"points\[1\]"):
        torus.verify(ap.ExponentialSum([1, 2], [1, 1]), 3)


def test_conjugate_reciprocals_stay_in_the_kernel():
    f = ap.ExponentialSum.on_torus([("1/4", "1/8"), ("1/2", "3/8")], [1, 2])
    kernel = ap.kernel(f.moments(1), 1)
    assert all(torus.conjugate_reciprocal(p, 1) in ap.vanishing_ideal(f.points) for p in kernel)
