"""Moments on demand: asking a function for as few as will do.

Along a line k = 0, v, 2v, ... the sum is one in a single variable, which 2M samples determine.
M more beside the line give each coordinate. That fails only if two points have the same z^v;
then other lines are tried, and at last all moments up to a growing degree.
"""

from __future__ import annotations

import contextlib
import itertools
import random
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from algprony import limits, progress
from algprony.arithmetic.ball_field import BALLS
from algprony.arithmetic.balls import precision
from algprony.arithmetic.fields import RATIONALS, PrimeField
from algprony.arithmetic.lifting import primes
from algprony.arithmetic.polynomials import Index, plus, stepped, unit_index
from algprony.errors import LimitError, NotDeterminedError, PrecisionError
from algprony.moments.indices import as_tuples, box, simplex
from algprony.moments.samples import Data, Measurements, Samples
from algprony.notation.numbers import index_text
from algprony.routes.solution import Solution
from algprony.values.scalars import read_scalar

Reader = Callable[[Mapping[Any, Any]], Data]
Solver = Callable[[Data], Solution]

_ZEROS = 64
# Exact values can be tested this far out, where rounded ones would lose their small terms.
_FAR = 100


class Sampler:
    def __init__(
        self,
        function: Callable[[Index], Any],
        start: Index,
        read: Reader,
        solve: Solver | None = None,
    ) -> None:
        self._function, self._start, self._read, self._solve = function, start, read, solve
        self._dim, self._random = len(start), random.Random(0)
        self.values: dict[Index, Any] = {}

    def ask(self, offsets: Iterable[Index]) -> list[Any]:
        indices = [plus(self._start, offset) for offset in offsets]
        fresh = [k for k in dict.fromkeys(indices) if k not in self.values]
        if len(self.values) + len(fresh) > limits.samples:
            raise LimitError(
                f"no sum was confirmed within the budget of {limits.samples} samples, so the "
                "function is not a short exponential sum, or it is noisy (pass noise=); or raise "
                "algprony.limits.samples"
            )
        for k in fresh:
            self.values[k] = read_scalar(self._function(k), f"the value at k = {index_text(k)}")
        progress.report(f"{len(self.values)} samples")
        return [self.values[k] for k in indices]

    def _solution(self, values: Mapping[Any, Any]) -> Solution | None:
        assert self._solve is not None
        with contextlib.suppress(NotDeterminedError, PrecisionError):
            solution = self._solve(self._read(values))
            return None if solution.doubts else solution
        return None

    def _rank(self, line: dict[int, Any]) -> int | None:
        data = self._read(line)
        if isinstance(data, Measurements):
            solution = self._solution(line)
            return None if solution is None else sum(solution.multiplicities)
        return sequence_rank(data)

    def along(self, direction: Index, length: int = 4) -> tuple[int, int]:
        """Samples a line until its rank stalls, then beside it. Returns the rank and the length."""
        while True:
            line = [tuple(j * v for v in direction) for j in range(length)]
            values = self.ask(line)
            rank = self._rank(dict(enumerate(values)))
            # Nothing but zeros says little, as a sum may well begin with a run of them.
            if rank is not None and length >= (2 * rank + 2 if rank else _ZEROS):
                break
            # Each look at a long or a noisy record costs more than a few samples do.
            patient = length < (40 if rank is None else 1200)
            length += (2 if length < 64 else 4) if patient else length // 4
        self.ask(stepped(k, axis) for axis in range(self._dim) for k in line[:rank])
        return rank, length

    def confirmed(self, terms: int, reach: int) -> Solution | None:
        """The sum of so many terms, if it also predicts moments that were not yet asked for."""
        dim, draw = self._dim, self._random.randrange
        far = (
            reach if isinstance(self._read(self.values), Measurements) else max(reach, _FAR // dim)
        )
        wanted = len(self.values) + 2 * dim + 3
        # A point with a zero coordinate shows only where that entry of the index is zero.
        self.ask(stepped((0,) * dim, axis, 2 + draw(reach)) for axis in range(1, dim))
        while len(self.values) < wanted:
            reach += 1
            bound = max(reach, far) if len(self.values) % 2 else reach
            self.ask([tuple(draw(bound) for _ in range(dim))])
        solution = self._solution(self.values)
        return solution if solution is not None and sum(solution.multiplicities) == terms else None

    def run(self) -> Solution:
        dim, length = self._dim, 4
        while dim == 1:
            rank, length = self.along((1,), length)
            if (solution := self.confirmed(rank, 2 * length + 8)) is not None:
                return solution
            length *= 2
        slanted = [(1, *(self._random.randint(1, top) for _ in range(dim - 1))) for top in (3, 9)]
        for direction in [unit_index(0, dim), *slanted]:
            if (solution := self.confirmed(self.along(direction)[0], 6)) is not None:
                if not _vanishes_on_line(solution, direction):
                    return solution
                break
            if isinstance(self._read(self.values), Measurements):
                break  # far along a slanted line, rounded data lose their small terms
        for degree in itertools.count(2):
            self.ask(as_tuples(simplex(dim, degree)))
            found = self._solution(self.values)
            if found is not None and (
                solution := self.confirmed(sum(found.multiplicities), degree)
            ):
                return solution
        raise AssertionError("the budget ends the loop")


def _vanishes_on_line(solution: Solution, direction: Index) -> bool:
    """A line sees all points with z^direction = 0 at its first index only, and as one."""
    points = map(solution.point, range(len(solution.multiplicities)))
    return any(v and z == 0 for point in points for v, z in zip(direction, point))


def sequence_rank(samples: Samples) -> int:
    """The length of the shortest recurrence of consecutive moments in one variable."""
    field, length = samples.field, len(samples.values)
    if isinstance(field, PrimeField):
        return int(field.recurrence(samples.values).degree())
    if field is RATIONALS:
        for prime in map(PrimeField, primes()):
            with contextlib.suppress(ZeroDivisionError):
                return int(prime.recurrence(prime.residues(samples.values)).degree())
    block = samples.block(box([length // 2]), box([length - length // 2 + 1]))
    with precision(samples.accurate_bits() + 64) if field is BALLS else contextlib.nullcontext():
        return len(field.pivot_columns(block))
