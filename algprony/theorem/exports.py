"""Scripts that recompute the claims of a report in Singular and in Macaulay2."""

from __future__ import annotations

from algprony.arithmetic.polynomials import numbered_symbols
from algprony.notation.scripts import Script
from algprony.theorem.example import Example

_SINGULAR = """\
int d = {dim}; int M = {terms}; int N = {size}; int n = {n}; int toeplitz = {toeplitz};
matrix Z[M][d] = {points};
matrix C[M][1] = {weights};
intmat E[N][d] = {exponents};
proc entry(int j, intvec k) {{
  number x = 1;
  for (int i = 1; i <= d; i++) {{ if (k[i] != 0) {{ x = x * number(Z[j,i])^k[i]; }} }}
  return(x);
}}
matrix T[N][N]; matrix A[M][N]; matrix D[M][M]; matrix P[N][N]; matrix B[1][N];
int r, s, j; intvec u, v;
for (r = 1; r <= N; r++) {{
  u = E[r,1..d]; B[1,r] = monomial(u); P[r, r + toeplitz*(N+1-2*r)] = 1;
  for (j = 1; j <= M; j++) {{ A[j,r] = entry(j, u); }}
  for (s = 1; s <= N; s++) {{
    v = E[s,1..d];
    for (j = 1; j <= M; j++) {{ T[r,s] = T[r,s] + C[j,1]*entry(j, v + (1-2*toeplitz)*u); }}
  }}
}}
ideal I = 1; ideal Products = 1; ideal point;
for (j = 1; j <= M; j++) {{
  u = (-n*toeplitz):d; D[j,j] = C[j,1]*entry(j, u);
  point = 0;
  for (s = 1; s <= d; s++) {{ point[s] = var(s) - Z[j,s]; }}
  I = std(intersect(I, point)); Products = std(Products*point);
}}
module KT = syz(module(T)); module KA = syz(module(A));
ideal J = 0;
if (size(KT) > 0) {{ J = ideal(B*matrix(KT, N, ncols(KT))); }}
J = std(J);
int inside = size(reduce(J, I)) == 0;
int sameZeros = inside and dim(J) == 0;
poly g;
if (sameZeros) {{
  for (r = 1; r <= ncols(I); r++) {{
    g = 1;
    for (s = 1; s <= vdim(J); s++) {{ g = reduce(g*I[r], J); }}
    sameZeros = sameZeros and g == 0;
  }}
}}
"factorization:", T == P*transpose(A)*D*A;
"rank:", N - size(KT) == M and N - size(KA) == M;
"kernels_equal:", size(reduce(KT, std(KA))) + size(reduce(KA, std(KT))) == 0;
"generates_ideal:", inside and size(reduce(I, J)) == 0;
"products_generate:", size(reduce(I, Products)) + size(reduce(Products, I)) == 0;
"variety:", sameZeros;
quit;
"""

_MACAULAY2 = """\
n = {n}; toeplitz = {toeplitz};
pts = applyTable({points}, x -> promote(x, K));
wts = apply({weights}, x -> promote(x, K));
exps = {exponents};
entry = (z, k) -> product(z, k, (x, e) -> if e >= 0 then x^e else (1_K/x)^(-e));
moment = memoize(k -> sum(pts, wts, (z, c) -> c*entry(z, k)));
T = matrix table(exps, exps, (l, k) -> moment(k + (1-2*toeplitz)*l));
A = matrix table(pts, exps, entry);
D = diagonalMatrix apply(pts, wts, (z, c) -> c*entry(z, apply(z, x -> -n*toeplitz)));
PAt = matrix (if toeplitz == 1 then reverse else identity) entries transpose A;
pointIdeals = apply(pts, z -> ideal apply(gens R, z, (v, x) -> v - x));
I = intersect pointIdeals;
Products = fold((p, q) -> ideal gens gb(p*q), pointIdeals);
J = ideal(matrix{{apply(exps, k -> R_k)}} * promote(gens ker T, R));
inside = isSubset(J, I);
show1 = (name, holds) -> print(name | ": " | (if holds then "1" else "0"));
show1("factorization", T - PAt*D*A == 0);
show1("rank", rank T == #pts and rank A == #pts);
show1("kernels_equal", ker T == ker A);
show1("generates_ideal", inside and isSubset(I, J));
show1("products_generate", Products == I);
show1("variety", inside and saturate(J, I) == ideal 1_R);
"""


def _settings(example: Example) -> tuple[Script, dict[str, int]]:
    sizes = {"dim": example.dim, "terms": len(example.points), "size": len(example.columns)}
    script = Script(example.field, numbered_symbols("z", example.dim))
    return script, {**sizes, "n": example.n, "toeplitz": int(example.is_toeplitz)}


def singular(example: Example) -> str:
    script, settings = _settings(example)
    body = _SINGULAR.format(
        points=", ".join(
            f"number(1)*({script.number(z)})" for point in example.points for z in point
        ),
        weights=", ".join(f"number(1)*({script.number(c)})" for c in example.weights),
        exponents=", ".join(map(str, example.columns.ravel().tolist())),
        **settings,
    )
    return "\n".join([*script.singular_ring(), body])


def _braced(entries: list[str]) -> str:
    return "{" + ", ".join(entries) + "}"


def macaulay2(example: Example) -> str:
    script, settings = _settings(example)
    body = _MACAULAY2.format(
        points=_braced([_braced(list(map(script.number, point))) for point in example.points]),
        weights=_braced(list(map(script.number, example.weights))),
        exponents=_braced([_braced(list(map(str, k))) for k in example.columns.tolist()]),
        **settings,
    )
    return "\n".join([*script.macaulay2_ring(), body])
