"""Examples with known answers, built without the code under test."""

import itertools
import json
import math
import os
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import flint
import numpy as np
import pytest
import sympy

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT.parent / "shared" / "cases.json"
# `make stress` runs the random trials at many times their usual length.
STRESS = bool(os.environ.get("ALGPRONY_STRESS"))
z1, z2, z3 = sympy.symbols("z1 z2 z3")


def case(name):
    if not CASES.exists():
        pytest.skip("the published cases, ../shared/cases.json, are absent")
    found = next(c for c in json.loads(CASES.read_text()) if c["name"] == name)
    if "moments" in found:
        pairs = found["moments"].items()
        found["moments"] = {tuple(map(int, k.split(","))): value for k, value in pairs}
    return found


def box(n, dim):
    return list(itertools.product(range(-n, n + 1), repeat=dim))


def up_to_degree(degree, dim):
    if dim == 0:
        return [()]
    return [(e, *k) for e in range(degree + 1) for k in up_to_degree(degree - e, dim - 1)]


def moment(points, weights, k):
    def power(z, e):
        return Fraction(z) ** e if isinstance(z, int) else z**e

    return sum(c * math.prod(map(power, z, k)) for z, c in zip(points, weights))


def moments(points, weights, indices):
    return {k: moment(points, weights, k) for k in indices}


def random_sum(generator, dim, terms):
    def fraction(top, bottom):
        sign = generator.choice((-1, 1))
        return Fraction(sign * generator.randint(1, top), generator.randint(1, bottom))

    points = set()
    while len(points) < terms:
        points.add(tuple(fraction(20, 9) for _ in range(dim)))
    return sorted(points), [fraction(9, 5) for _ in points]


def terms_of(result):
    return dict(zip(result.points, result.weights))


def exact_terms(points, weights):
    return {tuple(map(sympy.sympify, z)): sympy.sympify(c) for z, c in zip(points, weights)}


def expressions(polynomials):
    return [p.as_expr() for p in polynomials]


def torus_array(t, weights, shape, start=0):
    indices = np.moveaxis(np.indices(shape), 0, -1) + start
    return np.exp(2j * np.pi * indices @ np.transpose(t)) @ weights


def separated(generator, dim, terms):
    """Angles on a jittered grid, at least half a cell apart."""
    side = math.ceil(terms ** (1 / dim) - 1e-9)
    cells = generator.permutation(list(itertools.product(range(side), repeat=dim)))[:terms]
    return (cells + generator.uniform(0.25, 0.75, cells.shape)) / side


def angle_errors(result, t):
    """For each true point, its difference from the nearest one found."""
    differences = (result.frequencies()[None] - np.asarray(t)[:, None] + 0.5) % 1 - 0.5
    return differences[np.arange(len(t)), abs(differences).max(axis=2).argmin(axis=1)]


def holds(ball, value, digits=1500):
    """Whether the ball holds an exact SymPy number or fraction."""
    with flint.ctx.workdps(digits):
        parts = sympy.sympify(value).as_real_imag()
        truth = [
            flint.arb(flint.fmpq(x.p, x.q))
            if x.is_Rational
            else flint.arb(str(x.n(digits + 10))) * flint.arb(1, f"1e-{digits}")
            for x in parts
        ]
        return ball.overlaps(flint.acb(*truth))


def run(*arguments, stdin=None, **options):
    command = [sys.executable, "-m", "algprony", *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, text=True, **options)


def external(program, script, folder):
    if shutil.which(program) is None:
        pytest.skip(f"{program} is not installed")
    (folder / "script").write_text(script)
    flags = ["-q"] if program == "Singular" else ["--script"]
    done = subprocess.run(
        [program, *flags, folder / "script"],
        capture_output=True,
        text=True,
        timeout=120,
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == 0 and "?" not in done.stdout, done.stdout + done.stderr
    return done.stdout
