"""Time against size, drawn into docs/images/timing.png."""

from pathlib import Path

from algprony.plot.style import BLUE, GREEN, ORANGE, pyplot
from benchmarks import peers
from benchmarks.doubles import double_time
from benchmarks.exact import exact_time
from benchmarks.high_precision import certified_time
from benchmarks.inputs import Exact, Torus


def scaling():
    figure = pyplot().Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    problems = [Exact(2, terms, terms) for terms in (3, 5, 8, 12, 16, 20)]
    sizes = [problem.terms for problem in problems]
    left.loglog(
        sizes,
        list(map(peers.flint_rref, problems)),
        "s--",
        color=ORANGE,
        label="python-flint rref of $T_n$ alone",
    )
    left.loglog(sizes, list(map(exact_time, problems)), "o-", color=BLUE, label="algprony")
    left.set(xlabel="M = n", ylabel="seconds", title="Exact, d = 2")
    problems = [Torus(2, terms, n) for terms, n in ((5, 4), (10, 5), (20, 7), (50, 12), (100, 16))]
    other_sizes = [problem.terms for problem in problems]
    right.loglog(
        other_sizes,
        [certified_time(p, 100)[0] for p in problems],
        "^-",
        color=GREEN,
        label="certified, 100 digits",
    )
    right.loglog(
        other_sizes,
        [exact_time(Exact(2, p.terms, p.n)) for p in problems],
        "o-",
        color=BLUE,
        label="exact",
    )
    right.loglog(
        other_sizes, [double_time(p)[0] for p in problems], "s--", color=ORANGE, label="double"
    )
    right.set(
        xlabel="M, with n from 4 to 16", ylabel="seconds", title="The three arithmetics, d = 2"
    )
    for ax, ticks in ((left, sizes), (right, other_sizes)):
        ax.set_xticks(ticks, map(str, ticks))
        ax.set_xticks([], minor=True)
        ax.legend()
    figure.savefig(Path(__file__).parent.parent / "docs" / "images" / "timing.png", dpi=90)
