"""Limits, threads, processes, and inputs left alone."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import flint
import numpy as np
import pytest
import sympy
from helpers import holds
from kinds_of_data import DATA

import algprony as ap

F = ap.ExponentialSum([(2, 3), (5, 7)], [1, 1])


@pytest.mark.parametrize(
    "call",
    [
        lambda: F.moments(10**6),
        lambda: F.moments(2000),
        lambda: F.moments(2, digits=10**9),
        lambda: F((10**12, 0)),
        lambda: F((10**8, 0)),
        lambda: ap.toeplitz(F.moments(1), 10**4),
        lambda: ap.vandermonde([(2, 3)], 10**5),
        lambda: ap.verify(F, 500),
        lambda: ap.reconstruct([1, 2, 4], start=10**12),
        lambda: ap.reconstruct([1, 2, 4], start=10**8),
        lambda: ap.reconstruct([1, 2, 4])(10**8),
        lambda: ap.reconstruct([1, 2, 4]).enclosures(10**9),
        lambda: ap.reconstruct(range(10**12)),
        lambda: ap.reconstruct([1, 2], modulus=2**100_000 + 1),
        lambda: ap.reconstruct([1, flint.arb(2) ** (10**30)]),
        lambda: ap.Moments(["(1+sqrt(2))^999999999"]),
        lambda: ap.Moments(["2^(1/999999)"]),
        lambda: ap.Moments(["exp(2*pi*i/1000003)"]),
        lambda: ap.Moments(["exp(exp(exp(9)))"]),
        lambda: ap.Moments(["(10^100000)^100000"]),
        lambda: ap.Ideal([sympy.Symbol("x") ** 10**9]),
        lambda: ap.Ideal([sympy.Symbol("x") ** 10**5]).variety(),
        lambda: ap.hyperbolic_cross(30, 1000),
        lambda: ap.torus.preconditioner(1000, 10),
    ],
)
def test_limits(call):
    with pytest.raises(ap.LimitError, match="algprony.limits"):
        call()


def test_limits_are_adjustable(monkeypatch):
    monkeypatch.setattr(ap.limits, "index", 10**13)
    assert ap.reconstruct([2, 4, 8], start=10**12, modulus=101).weights == (
        2 * pow(2, -(10**12), 101) % 101,
    )


@pytest.mark.parametrize("modulus", [0, 1, -7, 4, 561, 2**64 + 1, 7.0, "7"])
def test_no_modulus_reaches_flint_untested(modulus):
    for call in (
        lambda: ap.reconstruct([1, 2, 4], modulus=modulus),
        lambda: ap.reconstruct(lambda k: 1, dim=1, modulus=modulus),
        lambda: ap.ExponentialSum([2], [1], modulus=modulus),
        lambda: ap.vanishing_ideal([2], modulus=modulus),
        lambda: ap.Ideal(["x"], modulus=modulus),
        lambda: ap.sparse_interpolate(sum, 1, modulus=modulus),
    ):
        with pytest.raises(ap.InputError, match="modulus"):
            call()


@pytest.mark.parametrize("modulus", [7, 2**127 - 1])
def test_no_inverse_of_zero_reaches_flint(modulus):
    with pytest.raises(ap.InputError, match="negative power"):
        ap.ExponentialSum([modulus], [1], modulus=modulus)(-1)
    with pytest.raises(ap.InputError, match="negative power"):
        ap.reconstruct([1, 0, 0], modulus=modulus)(-1)


def test_threads_at_different_precisions():
    def solve(digits):
        m = ap.ExponentialSum([sympy.sqrt(2), sympy.pi, "1/3"], [1, 1, 1]).moments(
            4, digits=digits + 15
        )
        return ap.reconstruct(m, digits=digits).enclosures(digits)[0][1][0]

    wanted, before = [20, 900, 50, 400] * 4, flint.ctx.prec
    with ThreadPoolExecutor(4) as pool:
        balls = list(pool.map(solve, wanted))
    assert all(
        holds(ball, sympy.sqrt(2)) and ball.rel_accuracy_bits() > 3.3 * d
        for ball, d in zip(balls, wanted)
    )
    assert flint.ctx.prec == before


def test_a_process_pool():
    batch = [make() for make in DATA.values()]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        results = list(pool.map(ap.reconstruct, batch))
        report, failure = (
            pool.submit(ap.verify, F, 2),
            pool.submit(ap.reconstruct, {(0, 0): 1, (1, 0): 2, (2, 0): 4}),
        )
        assert report.result().holds and report.result().to_json() == ap.verify(F, 2).to_json()
        assert (
            failure.exception().kernel[0].as_expr() == sympy.Symbol("z1") - 2
            and failure.exception().missing
        )
    for m, r in zip(batch, results):
        assert r.points == ap.reconstruct(m).points and r.moments == m


@pytest.mark.parametrize(
    "make",
    [
        lambda: ap.ExponentialSum([sympy.Symbol("a"), 2], [1, 1]).moments(1),
        lambda: ap.ExponentialSum.on_torus([0.1], [1]),
        lambda: ap.reconstruct(DATA["quintic"]()).points,
        lambda: ap.reconstruct(DATA["quintic"]()).ideal,
        lambda: ap.reconstruct(DATA["balls"]()).ideal,
        lambda: ap.Ideal(["x**2 + 1"], modulus=2**127 - 1),
        lambda: ap.reconstruct(DATA["rational"]()).explain(),
    ],
)
def test_pickles(make):
    original = make()
    assert pickle.loads(pickle.dumps(original)) == original == copy.deepcopy(original)


def test_errors_keep_their_figures():
    assert pickle.loads(pickle.dumps(ap.PrecisionError("coarse", 7))).available_digits == 7


def test_inputs_are_not_modified_or_shared():
    data = 0.9 ** np.arange(30) + 0j
    data[11] += 1
    data.flags.writeable = False
    assert ap.reconstruct(data).outliers == ((11,),)
    source = np.array([1.0, 2.0, 4.0])
    m, state = ap.Moments(source), np.random.get_state()[1].copy()
    source[0] = 7
    assert (
        ap.reconstruct(m).points[0][0] == pytest.approx(2)
        and (np.random.get_state()[1] == state).all()
    )


def test_the_public_names():
    assert all(hasattr(ap, name) for name in ap.__all__)
    assert all(
        issubclass(getattr(ap, name), ap.PronyError)
        for name in ap.__all__
        if name.endswith("Error")
    )
    assert issubclass(ap.PronyError, ValueError)
