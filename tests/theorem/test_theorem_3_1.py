"""`verify`, its certificates and its exports."""

import ast
import copy
import io
import json
import random

import pytest
from helpers import ROOT, external, random_sum, z2
from sympy import I, sqrt

import algprony as ap

NAMES = [
    "factorization",
    "rank",
    "kernels_equal",
    "generates_ideal",
    "products_generate",
    "variety",
]
# The cubics through these eight points touch in one of them, where the ninth would be.
TANGENT = [(-1, 2), (1, -1), (0, 0), (2, 1), (2, 2), (1, 0), (2, -1), (0, -1)]
SEVEN = [(1, 2), (2, 5), (3, 4), (4, 9), (5, 1), (7, 3), (8, 8)]
# Each with the claims that fail.
EXAMPLES = {
    "holds": (ap.ExponentialSum([(1, 2), (3, "1/2")], [5, -1]), 2, "toeplitz", ""),
    "holds anyway": (ap.ExponentialSum([(1, 2), (3, 5)], [5, -1]), 1, "toeplitz", ""),
    "small n": (ap.ExponentialSum([(1, 2), (3, 5), (2, 7)], [5, -1, 2]), 2, "hankel", ""),
    "curve": (ap.sharp_example(3), 2, "toeplitz", "generates_ideal variety"),
    "conic": (ap.ExponentialSum(SEVEN[:5], [1] * 5), 2, "hankel", "generates_ideal variety"),
    "spurious": (ap.ExponentialSum(SEVEN, [1] * 7), 2, "toeplitz", "generates_ideal variety"),
    "cancelling": (
        ap.ExponentialSum([0, 1, 2], [1, -2, 1]),
        1,
        "hankel",
        "rank kernels_equal generates_ideal variety",
    ),
    "no kernel": (
        ap.ExponentialSum([2, 3, 4], [1, 1, 1]),
        1,
        "toeplitz",
        "rank generates_ideal variety",
    ),
    "tangent": (ap.ExponentialSum(TANGENT, [1] * 8), 3, "hankel", "generates_ideal"),
    "prime": (ap.ExponentialSum([(1, 2), (3, 5)], [5, 1], modulus=101), 2, "toeplitz", ""),
    "gaussian": (ap.ExponentialSum([(I, 2), (1 + I, 1)], [1, I]), 2, "toeplitz", ""),
    "root": (ap.ExponentialSum([(sqrt(2), 0), (1, 1)], [1, 2]), 2, "hankel", ""),
}


def expected(name):
    return {claim: claim not in EXAMPLES[name][3].split() for claim in NAMES}


def check(document):
    return ap.check_certificate(io.StringIO(json.dumps(document)))


@pytest.mark.parametrize("name", EXAMPLES)
def test_verdicts_and_certificates(name):
    report = ap.verify(*EXAMPLES[name][:3])
    assert {claim: c.holds for claim, c in report.checks.items()} == expected(name)
    assert report.holds == all(expected(name).values()) and all(
        c.witness for c in report.checks.values()
    )
    assert check(json.loads(report.to_json())) == expected(name)


@pytest.mark.parametrize("program", ["Singular", "M2"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_other_systems_reach_the_same_verdicts(name, program, tmp_path):
    report = ap.verify(*EXAMPLES[name][:3])
    output = external(
        program, report.to_singular() if program == "Singular" else report.to_macaulay2(), tmp_path
    )
    lines = dict(line.split(": ") for line in output.splitlines() if line.split(":")[0] in NAMES)
    assert {claim: value.strip() == "1" for claim, value in lines.items()} == expected(name)


def test_macaulay2_reads_an_ideal(tmp_path):
    output = external("M2", ap.vanishing_ideal([(1, 1), (-1, -1)]).to_macaulay2(), tmp_path)
    assert output.split() == ["z1-z2", "z2^2-1"]


@pytest.mark.parametrize(
    ("dim", "terms", "kind"),
    [(1, 4, "toeplitz"), (2, 10, "toeplitz"), (3, 5, "toeplitz"), (3, 4, "hankel")],
)
def test_the_theorem_holds_for_n_equal_to_m(dim, terms, kind):
    report = ap.verify(
        ap.ExponentialSum(*random_sum(random.Random(terms), dim, terms)), terms, kind
    )
    assert report.holds and all(check(json.loads(report.to_json())).values())


def test_witnesses_of_failure():
    checks = ap.verify(*EXAMPLES["curve"][:3]).checks
    missed = checks["generates_ideal"].witness["missed"]
    assert [missed.eval(z) for z in [(1, 1), (2, 1), (3, 1), (4, 1)]] == [0, 0, 0, 6]
    assert [p.as_expr() for p in checks["variety"].witness["equations"]] == [z2 - 1]
    witness = ap.verify(*EXAMPLES["cancelling"][:3]).checks["variety"].witness
    assert witness["polynomial"].eval(witness["point"]) != 0


@pytest.mark.parametrize("terms", [1, 2, 5])
def test_the_bound_is_sharp(terms):
    f = ap.sharp_example(terms, 2)
    assert ap.least_order(f) == ap.least_order(f, "hankel") == terms
    assert ap.least_order(f, claim="rank") == terms - 1


def alterations(node, path=()):
    """Every document that differs from this one in one place."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield (*path, key), None
            yield from alterations(node[key], (*path, key))
    elif isinstance(node, bool):
        yield path, not node
    elif isinstance(node, int):
        yield path, node + 1
    elif node is None:
        yield path, "5"
    else:
        yield path, {"toeplitz": "hankel", "hankel": "toeplitz"}.get(node, node + "1")


@pytest.mark.parametrize("name", ["holds", "curve", "cancelling", "prime", "root"])
def test_every_alteration_is_rejected(name):
    original = json.loads(ap.verify(*EXAMPLES[name][:3]).to_json())
    accepted = []
    for path, value in alterations(original):
        node = document = copy.deepcopy(original)
        for key in path[:-1]:
            node = node[key]
        if value is None:
            del node[path[-1]]
        else:
            node[path[-1]] = value
        try:
            check(document)
            accepted.append((path, value))
        except ap.PronyError:
            pass
    assert accepted == []


def test_the_checker_shares_no_code_with_the_solver():
    tree = ast.parse((ROOT / "algprony" / "checker.py").read_text())
    imports = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and "algprony" in node.module
    ]
    assert {(node.module, node.names[0].name) for node in imports} == {
        ("algprony", "limits"),
        ("algprony.errors", "InputError"),
    }


def test_floats_are_refused():
    with pytest.raises(ap.InputError, match="0.5"):
        ap.verify(ap.ExponentialSum([0.5], [1]), 1)
