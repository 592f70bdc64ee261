"""Ourselves against what people use today."""

import multiprocessing
import resource

import flint
import numpy as np

import algprony as ap
from algprony.arithmetic.fields import RATIONALS
from algprony.moments.evaluation import Term, evaluate
from benchmarks import peers
from benchmarks.inputs import Exact, Torus
from benchmarks.timing import as_flint, duration, our_time, ratio, solved, table, timed

EXACT = [
    (Exact(2, 20, 20), {"python-flint `rref`": peers.flint_rref}, "40×"),
    (Exact(3, 8, 8), {"python-flint `rref`": peers.flint_rref}, "100×"),
    (Exact(2, 100, 16), {"python-flint `rref`": peers.flint_rref}, "20×"),
    (Exact(2, 40, 10), {"Singular": peers.singular}, "100×"),
    (Exact(2, 10, 10), {"Singular": peers.singular, "Macaulay2": peers.macaulay2}, "20×"),
]


def _floor(problem):
    """The cost of reading the data and checking the true answer once."""
    terms = [
        Term(RATIONALS, as_flint(c), tuple(map(as_flint, z)), (0,) * problem.dim)
        for z, c in problem.truth.items()
    ]

    def read_and_check():
        samples = ap.Moments(problem.moments)._data
        assert evaluate(RATIONALS, terms, samples.indices) == samples.values

    return timed(read_and_check, repeats=15)[0]


def _exact_rows():
    for problem, baselines, target in EXACT:
        ours = our_time(problem)
        for name, baseline in baselines.items():
            try:
                theirs = baseline(problem)
            except peers.Absent:
                yield problem, duration(ours), name, "not installed", "", target, ""
                continue
            yield (
                problem,
                duration(ours),
                name,
                duration(theirs),
                ratio(theirs, ours),
                target,
                ratio(ours, _floor(problem)),
            )


def exact():
    table(
        [
            "work (d, M, n)",
            "ours",
            "baseline",
            "its time",
            "ratio",
            "target",
            "ours / (read + check)",
        ],
        _exact_rows(),
    )


def certified_time(problem, digits):
    """Our time, the digits lost between the balls and the widest enclosure, and the balls."""
    balls = problem.balls(digits)
    seconds, (result, _) = timed(lambda: solved(balls))
    points, weights = result.enclosures()
    with flint.ctx.workdps(digits + 30):
        for z, c in zip(problem.true_points(), problem.weights.tolist()):
            assert (
                sum(
                    all(b.contains(x) for b, x in zip((*ball, w), (*z, c)))
                    for ball, w in zip(points, weights)
                )
                == 1
            )
        widest = max(x.rad() for x in (*weights, *sum(points, ())))
        return seconds, digits + float(widest.log_base(10)), balls


def _certified_rows():
    for problem, name, target, allowed in [
        (Torus(2, 20, 7), "mpmath `svd_c`", "50×", 15),
        (Torus(2, 100, 16), "one `acb_mat.eig`", "1×", 25),
    ]:
        ours, lost, balls = certified_time(problem, 100)
        theirs = (
            peers.mpmath_svd(problem, balls, 100)
            if problem.terms == 20
            else peers.flint_eig(100, 100)
        )
        work = f"certified, 100 digits (2, {problem.terms}, {problem.n})"
        yield (
            work,
            duration(ours),
            name,
            duration(theirs),
            ratio(theirs, ours),
            target,
            f"{lost:.1f} (at most {allowed})",
        )


def certified():
    table(
        ["work (d, M, n)", "ours", "baseline", "its time", "ratio", "target", "digits lost"],
        _certified_rows(),
    )


def double_time(problem):
    array = problem.array()
    seconds, (result, _) = timed(lambda: solved(array, start=-problem.n), patience=8)
    error = problem.error(np.array(result.points))
    assert error < 1e-10
    return seconds, error, array


def _time_and_memory(n):
    return double_time(Torus(2, 200, n))[0], resource.getrusage(
        resource.RUSAGE_SELF
    ).ru_maxrss / 1024


def doubles():
    problem = Torus(2, 50, 40)
    ours, _, array = double_time(problem)
    theirs = peers.scipy_svd(problem, array)
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        (small, _), (large, megabytes) = pool.map(_time_and_memory, [158, 500], chunksize=1)
    rows = [
        [
            "double (2, 50, 40)",
            duration(ours),
            "SciPy's dense SVD, then shifts",
            duration(theirs),
            ratio(theirs, ours),
            "30×",
        ],
        [
            "double (2, 200, 500), 10^6 moments",
            f"{duration(large)}, {megabytes:.0f} MB",
            "ourselves at 10^5",
            duration(small),
            f"{ratio(large, small)} the time",
            "at most 12×, 1 GB",
        ],
    ]
    table(["work (d, M, n)", "ours", "baseline", "its time", "ratio", "target"], rows)


def _other_system_rows():
    for problem, *_ in EXACT:
        ours, cells = our_time(problem), []
        for peer in (peers.pari, peers.sympy_stages):
            try:
                theirs = peer(problem)
                cells.append(f"{duration(theirs)} ({ratio(theirs, ours)})")
            except peers.Absent:
                cells.append("not installed")
        yield problem, duration(ours), *cells


def other_systems():
    table(
        [
            "work (d, M, n)",
            "ours",
            "PARI/GP `matker` alone",
            "SymPy `nullspace`, `groebner`, `solve`",
        ],
        _other_system_rows(),
    )


def _harminv_rows():
    for problem in (Torus(1, 5, 50), Torus(1, 20, 200), Torus(1, 50, 500)):
        ours, error, array = double_time(problem)
        try:
            theirs, their_error = peers.harminv(problem, array)
            cells = duration(theirs), f"{their_error:.0e}" if their_error < 1 else "misses terms"
        except peers.Absent:
            cells = "not installed", ""
        yield f"double (1, {problem.terms}, {problem.n})", duration(ours), f"{error:.0e}", *cells


def harminv():
    table(
        ["work (d, M, n)", "ours", "error in t", "Harminv", "error in t, as printed"],
        _harminv_rows(),
    )
