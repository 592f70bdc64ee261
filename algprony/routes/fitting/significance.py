"""Whether a term stands out from the noise. No threshold here is the user's to tune."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from algprony.arithmetic.balls import Array
from algprony.moments.indices import IndexSet
from algprony.routes.fitting.fourier import fast_length
from algprony.routes.fitting.least_squares import Fit
from algprony.routes.fitting.subspace import Subspace

# The nominal chance that noise alone passes for a term; the measured one is a few times this.
RISK = 1e-3
# With fewer spare moments than this, the residual says less about the noise than the user does.
_FEW = 8
# With fewer than this, it says nothing.
FEWEST_SPARE = 3


def allowance(spare: int) -> float:
    """How far chance takes an estimate of the noise above its size: a tenth, and 3/√spare."""
    return 1.1 + 3 / math.sqrt(max(spare, 1))


@dataclass(frozen=True)
class Noise:
    """Root-mean-square sizes in the units of the scaled residual.

    `floor` is the rounding of the data, `machine` that of the arithmetic, `stated` the user's
    figure. In `halved` data (real or Hermitian) each moment carries one real error, not two.
    """

    floor: float
    machine: float
    stated: float | None
    halved: bool
    indices: IndexSet

    @property
    def known(self) -> float:
        return max(self.floor, self.stated or 0.0)

    def threshold(self, spare: float, risk: float = RISK) -> float:
        """What noise alone lets the best term gain, in variances estimated from `spare` moments."""
        # The places that a term could take: each axis offers it a damping as well as a frequency.
        places = 6 * len(self.indices) * 10 ** (min(self.indices.dim, 6) - 1)
        level = math.log(places / risk) * (2 if self.halved else 1)
        return level if spare == math.inf else spare * math.expm1(min(level / spare, 300))

    def explains(self, fit: Fit) -> bool:
        """Whether the known noise accounts for the residual."""
        return fit.deviation <= self.known * allowance(fit.spare)

    def needed_gain(self, variance: float, spare: int, risk: float = RISK) -> float:
        by_known = self.known**2 * self.threshold(math.inf, risk)
        is_short = len(self.indices) <= 2 * _FEW * self.indices.dim
        if spare < _FEW and (
            variance <= 4 * self.known**2 or (is_short and self.stated is not None)
        ):
            return by_known
        return max(by_known, variance * self.threshold(spare, risk)) if spare > 0 else math.inf

    def prefers(self, larger: Fit, smaller: Fit, risk: float = RISK) -> bool:
        """Whether the larger model gains more than its further parameters would from noise."""
        if not math.isfinite(larger.norm) or larger.spare < (0 if self.stated is not None else 1):
            return False
        extra = max((smaller.spare - larger.spare) / (larger.model.points.shape[1] + 1), 1)
        if larger.model.partners is not None:
            # One real point can lie in only a few distinct places; a conjugate pair counts once.
            risk, extra = risk * len(self.indices) / 2 if extra == 1 else risk, max(extra / 2, 1)
        needed = self.needed_gain(larger.deviation**2, larger.spare, risk)
        return smaller.norm * smaller.norm - larger.norm**2 > needed * extra

    def prominence(self, subspace: Subspace) -> Array:
        """Each singular value squared, over what noise at the level of the rest would reach."""
        values, (rows, columns) = subspace.singular_values, subspace.shape
        variances, dim = subspace.tail_variances(), subspace.rows.shape[1]
        ratios = np.zeros(min(len(values), subspace.capacity))
        for rank in range(1, len(ratios) + 1):
            spare = min(subspace.moments - (dim + 1) * rank, (rows - rank) * (columns - rank))
            if rank < len(values) and spare > 0:
                needed = self.needed_gain(variances[rank], spare)
                needed = min(needed, max(self.known**2, variances[rank]) * 1e30)
                ratios[rank - 1] = values[rank - 1] ** 2 / (
                    needed * subspace.moments / (4 if self.halved else 2)
                )
        return ratios

    def rank(self, subspace: Subspace) -> int:
        rank = int(np.flatnonzero(self.prominence(subspace) > 1).max(initial=-1)) + 1
        return next((m for m in range(1, rank) if self.is_the_gap(subspace, m)), rank)

    def is_the_gap(self, subspace: Subspace, rank: int) -> bool:
        """Whether one drop dwarfs all after it, where too few values follow to show a plateau.

        The errors of an optimisation solver are far from white, and would pass for tiny terms.
        """
        values = subspace.singular_values[max(rank - 1, 0) :]
        values = values[values > 4 * self.known * subspace.moments**0.5]
        if rank == 0 or not 3 <= len(values) <= 5 or rank - 1 + len(values) <= subspace.capacity:
            return False
        drops = np.log(values[:-1] / values[1:])
        return bool(drops[0] > max(3 * drops[1:].max(), math.log(1e4)))

    def residual_peak(self, fit: Fit) -> Array | None:
        """The point on the torus at which the residual has more than noise, if there is one."""
        indices = fit.problem.indices
        if not indices.is_box or self.explains(fit) or fit.spare < _FEW:
            return None
        padding = 2 if len(indices) * 2**indices.dim <= 2**20 else 1
        shape = [fast_length(padding * int(side)) for side in indices.sides[::-1]]
        spectrum = abs(
            np.fft.fftn(fit.residual.reshape(indices.sides[::-1]), shape, range(indices.dim))
        )
        peak = np.unravel_index(spectrum.argmax(), shape)
        gain = spectrum[peak] ** 2 / len(indices)
        if gain <= fit.deviation**2 * self.threshold(math.inf) / (2 if self.halved else 1):
            return None
        return np.asarray(np.exp(2j * np.pi * np.array(peak) / shape)[::-1])
