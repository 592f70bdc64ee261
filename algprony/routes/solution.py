"""What every route hands to `Reconstruction`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from flint import acb

from algprony.arithmetic.balls import Array
from algprony.arithmetic.polynomials import Index
from algprony.ideals.reading import Core
from algprony.kernels.shifts import Plan
from algprony.moments.samples import Data

Enclosures = tuple[list[tuple[acb, ...]], list[acb]]


@dataclass(frozen=True)
class Statistics:
    """Of a least-squares fit. Sizes are mpmath numbers where doubles cannot hold them."""

    noise: Any
    singular_values: Array
    point_errors: list[tuple[Any, ...]]
    weight_errors: list[Any]
    outliers: tuple[Index, ...] = ()


class Solution(ABC):
    guarantee: str
    dim: int
    multiplicities: tuple[int, ...]
    data: Data | None = None  # None once it has been through a file
    modulus: int | None = None
    is_symbolic = False
    residual: Any = 0
    doubts: tuple[str, ...] = ()  # why it is not confirmed
    notes: tuple[str, ...] = ()
    conditions: tuple[Any, ...] = ()
    statistics: Statistics | None = None
    plan: Plan | None = None

    @abstractmethod
    def point(self, j: int) -> tuple[Any, ...]: ...

    @abstractmethod
    def weight(self, j: int) -> Any: ...

    @abstractmethod
    def balls(self, bits: int) -> Enclosures:
        """The points, and what each adds to f(0); to `bits` bits if the numbers are exact."""

    @abstractmethod
    def value(self, index: Index) -> Any: ...

    @abstractmethod
    def ideal(self) -> Core: ...

    def is_long_to_write(self, j: int) -> bool:
        """Whether a table should show term j by its decimals alone."""
        return False


def spare_moment_doubts(count: int, parameters: int) -> tuple[str, ...]:
    if count > parameters:
        return ()
    return (
        f"the sum has {parameters} free parameters and the data only {count} moments, so none was "
        "left over to test it; one more would",
    )
