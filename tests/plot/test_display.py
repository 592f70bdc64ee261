import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy
from helpers import ROOT, z1, z2
from kinds_of_data import DATA

import algprony as ap

EXAMPLE = ap.ExponentialSum([(1, 1), (-1, -1)], [1, 1])
NASTY = sympy.Symbol('<b>$\\input{x}_%";system("sh")')
EXPLAINED = {
    **DATA,
    "paper": lambda: EXAMPLE.moments(2),
    "radon": lambda: ap.read_moments(ROOT / "docs/examples/radon.csv"),
    "large": lambda: ap.ExponentialSum(
        [(j, j * j % 31 + 1) for j in range(1, 31)], [1] * 30
    ).moments(12),
    "kernel only": lambda: ap.ExponentialSum([(1, 1), (1, 2), (2, 1), (2, 2)], [1] * 4).moments(
        2, "hankel"
    ),
    "sampled": lambda: ap.reconstruct(ap.ExponentialSum([(2, 3), (5, 7), (3, 1)], [1] * 3)).moments,
    "empty": lambda: [0, 0, 0],
    "symbolic": lambda: ap.ExponentialSum([NASTY, 2], [1, 1]).moments(2),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_worked_solution_of_example_5_2():
    text = ap.reconstruct(EXAMPLE.moments(2)).explain()
    steps = [
        "9 x 9",
        "T_2",
        "rank 2",
        "z1**2*z2**2 - 1",
        "z1 - z2",
        "they are 1, z2",
        "X_1",
        "eigenvalues",
        "weights",
        "all 25 moments",
    ]
    places = [text.index(step) for step in steps]
    assert places[:7] == sorted(places[:7]) and "$$" in text._repr_markdown_()


@pytest.mark.parametrize("name", EXPLAINED)
def test_worked_solutions_are_short_and_compile(name, tmp_path):
    explanation = ap.reconstruct(EXPLAINED[name]()).explain()
    assert len(explanation.splitlines()) < 130 and len(explanation) < 12_000
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed")
    (tmp_path / "a.tex").write_text(explanation.latex())
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "a.tex"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-800:]


def test_the_worked_solution_of_a_fit_shows_its_kernel():
    text = ap.reconstruct([2.0, 5.0, 13.0, 35.0, 97.0]).explain()
    (line,) = text[text.index("3. The") : text.index("4. The")].strip().splitlines()[-1:]
    assert sorted(sympy.Poly(sympy.sympify(line)).nroots()) == pytest.approx([2, 3], abs=1e-3)


def test_names_are_escaped():
    f = ap.ExponentialSum([NASTY, 2], [1, 1])
    r, report = ap.reconstruct(f.moments(2)), ap.verify(f, 2)
    for page in (r._repr_html_(), report._repr_html_(), r.explain()._repr_markdown_()):
        assert "<b>$" not in page and "input" in page
    ideal = ap.Ideal([NASTY**2 - 1])
    for source in (ideal._repr_latex_(), r.explain().latex()):
        assert "\\input" not in source
    for script in (
        ideal.to_singular(),
        ideal.to_macaulay2(),
        report.to_singular(),
        report.to_macaulay2(),
    ):
        assert "system(" not in script


@pytest.mark.parametrize("name", ["rational", "quintic", "balls", "doubles", "cluster", "long"])
@pytest.mark.parametrize("picture", ["points", "weights", "fit", "residual", "singular_values"])
def test_pictures_of_results_use_the_given_axes(picture, name):
    ax = plt.subplots()[1]
    assert getattr(ap.plot, picture)(ap.reconstruct(DATA[name]()), ax) is ax
    assert ax.get_xlabel() and ax.get_ylabel() and ax.has_data()


def test_the_staircase():
    ax = ap.plot.staircase(ap.Ideal([z1**2, z2**2]))
    drawn = {c.get_label(): set(map(tuple, c.get_offsets().tolist())) for c in ax.collections[:3]}
    assert drawn == {
        "standard": {(0, 0), (1, 0), (0, 1), (1, 1)},
        "border": {(2, 1), (1, 2)},
        "corner": {(2, 0), (0, 2)},
    }


def test_zero_sets_lie_where_the_polynomials_vanish():
    ax = ap.plot.zero_sets([z1**2 + z2**2 - 2, z1 - z2], points=[(1, 1), (-1, -1)])
    assert (ax.collections[0].get_paths()[0].vertices ** 2).sum(axis=1) == pytest.approx(
        2, abs=1e-3
    )
    t1, t2 = ap.plot.torus_zeros([z2 - z1**2]).lines[0].get_data()
    assert len(t1) > 100 and abs((t2 - 2 * t1 + 0.5) % 1 - 0.5).max() < 0.005
    f = ap.ExponentialSum.on_torus([(0.1, 0.3, 0.25), (0.7, 0.8, 0.9)], [1, 1])
    assert ap.plot.torus_zeros(ap.kernel(f.moments(1), 1)[:1]).get_zlabel() == "$t_3$"


def test_certificate_and_roots():
    t = [0.12, 0.32, 0.6]
    m = ap.ExponentialSum.on_torus(t, [1, 1, 1]).moments(30)
    x, y = ap.plot.certificate(ap.torus.dual_certificate(m, 30), t=t).lines[0].get_data()
    assert np.interp(t, x, y) == pytest.approx(1, abs=1e-3)
    for line in ap.plot.roots(m, 30).lines[1:]:
        roots = np.array(line.get_data()).T @ [1, 1j]
        assert (abs(roots[:, None] - np.exp(2j * np.pi * np.array(t))) < 1e-5).sum(
            axis=0
        ).tolist() == [2, 2, 2]
