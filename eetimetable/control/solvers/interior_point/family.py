"""Many copies of one term, each a column of arrays, with the slacks and duals of their inequalities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eetimetable.control.solvers.interior_point.terms import Term
from eetimetable.railway.steps import Array, Index, Mask


@dataclass(eq=False)
class Family:
    term: Term
    problem: Index  # that each copy belongs to
    shared: Index  # the unknowns of the linear system that it touches
    private: Array
    parameters: Array
    slack: Array
    dual: Array

    def select(self, columns: Mask | slice) -> Family:
        arrays = self.problem, self.shared, self.private, self.parameters, self.slack, self.dual
        selected: list[Any] = [np.ascontiguousarray(array[..., columns]) for array in arrays]
        return Family(self.term, *selected)


class FamilyStep(NamedTuple):
    """The change of the private variables, and those of the slacks and duals as shares of their values."""

    private: Array
    slack: Array
    dual: Array


class Linearised:
    """A family's part of Newton's equations at one iterate."""

    def __init__(self, family: Family, unknowns: Array) -> None:
        self.family = family
        self.products = family.slack * family.dual
        shared = unknowns[family.shared]
        outputs = family.term.newton(shared, family.private, family.parameters, family.slack, family.dual)
        self.size, self.residual, gradient, self.matrix, self._side, self._slopes = outputs
        self.shared_gradient, self.private_gradient = gradient[: len(shared)], gradient[len(shared) :]

    def right_side(self, target: Array | None) -> Array:
        """The right-hand sides, shared and then private, that take slack times dual to `target` or 0."""
        if target is None:
            return self._side
        (side,) = self.family.term.pushed(self._slopes, self._side, target / self.family.slack)
        return side

    def step(self, change: Array, side: Array, target: Array | None) -> FamilyStep:
        """What follows for the family from its right-hand `side` and a `change` of all the shared unknowns."""
        private, slack = self.family.term.step(self._slopes, side, change[self.family.shared])
        slack += self.residual
        slack /= self.family.slack
        dual = -1 - slack
        if target is not None:
            dual += target / self.products
        return FamilyStep(private, slack, dual)
