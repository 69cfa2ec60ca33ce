"""Newton's equations for a whole batch: how far each problem is from its optimum, and the way there."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from eetimetable.control.solvers.interior_point.batch import Batch, Role
from eetimetable.control.solvers.interior_point.family import FamilyStep, Linearised
from eetimetable.control.solvers.interior_point.system import SymmetricSystem
from eetimetable.railway.steps import Array, Index

# Added to the diagonal, by role, which makes the matrix quasi-definite. It bends the steps, but not where they end.
REGULARISATION = np.array([1.0, 1e-14, 1e-7, -1e-8, -1e-8])
# In J/kg for each inequality. It gives a size to a problem that takes no energy, such as rolling down a hill.
LEAST_SIZE = 0.01


class Direction(NamedTuple):
    shared: Array
    families: list[FamilyStep]


class _Stretches(NamedTuple):
    """The stretches of a row of values that belong to one problem each: where they begin, and their problems."""

    starts: Index
    problems: Index

    @classmethod
    def of(cls, problem: Index) -> _Stretches:
        starts = np.flatnonzero(np.diff(problem, prepend=-1))
        return cls(starts, problem[starts])

    def extreme(self, pick: np.ufunc, row: Array, count: int) -> Array:
        """For each of `count` problems, the largest or the least of zero and its values."""
        result = np.zeros(count)
        pick.at(result, self.problems, pick.reduceat(row, self.starts))
        return result


class NewtonSystem:
    """Newton's equations of a batch of `count` problems. A result that is by problem has that length."""

    def __init__(self, batch: Batch, count: int) -> None:
        self.batch, self.count = batch, count
        size = len(batch.unknowns)
        rows, columns = [np.arange(size), batch.incidence.multiplier], [np.arange(size), batch.incidence.time]
        for family in batch.families:
            upper_rows, upper_columns = np.triu_indices(len(family.shared))
            rows.append(family.shared[upper_rows].ravel())
            columns.append(family.shared[upper_columns].ravel())
        self._system = SymmetricSystem(size, np.concatenate(rows), np.concatenate(columns))
        self._constant_entries = np.concatenate([REGULARISATION[batch.role], batch.incidence.sign])
        self._touched = np.concatenate([family.shared.ravel() for family in batch.families])
        self._owners = np.concatenate([family.problem for family in batch.families])
        self._of_terms, self._of_unknowns = _Stretches.of(self._owners), _Stretches.of(batch.problem)
        self._free = batch.role != Role.FIXED
        self._not_energy = np.where(batch.role == Role.ENERGY, 0, np.inf)
        self.inequality_count = self.total(np.ones_like(family.slack) for family in batch.families)
        self.parts: list[Linearised] = []
        self.gap = self.size = np.zeros(count)  # the duality gap, and the energy against which it is measured

    def linearise(self) -> None:
        batch, (multiplier, time, sign) = self.batch, self.batch.incidence
        self.parts.clear()
        self.parts += (Linearised(family, batch.unknowns) for family in batch.families)
        self._system.fill(np.concatenate([self._constant_entries, *(part.matrix.ravel() for part in self.parts)]))
        self._linear_gradient = batch.constant.copy()
        self._linear_gradient += _add_up(multiplier, sign * batch.unknowns[time], len(batch.unknowns))
        self._linear_gradient += _add_up(time, sign * batch.unknowns[multiplier], len(batch.unknowns))
        self.gap = self.total(part.products for part in self.parts)
        self.size = self.total(part.size for part in self.parts) + LEAST_SIZE * self.inequality_count

    def direction(self, targets: Sequence[Array | None]) -> Direction:
        """The Newton step that takes slack times dual to its target in each family."""
        sides = [part.right_side(target) for part, target in zip(self.parts, targets, strict=True)]
        shared = (side[: len(family.shared)] for side, family in zip(sides, self.batch.families, strict=True))
        change = self._system.solve(np.where(self._free, self._gather(shared) - self._linear_gradient, 0))
        steps = zip(self.parts, sides, targets, strict=True)
        return Direction(change, [part.step(change, side, target) for part, side, target in steps])

    def errors(self) -> tuple[Array, Array]:
        """By problem: the most that a constraint is broken by, and what the Lagrangian's slope could still gain."""
        batch = self.batch
        gradient = abs(self._gather(part.shared_gradient for part in self.parts) + self._linear_gradient)
        equations = self._of_unknowns.extreme(np.maximum, np.where(batch.role >= Role.PIECE, gradient, 0), self.count)
        broken = np.maximum(equations, self.most(abs(part.residual) for part in self.parts))
        reach = np.select([batch.role == Role.ENERGY, batch.role == Role.TIME], [batch.unknowns, 1.0])
        slope = _add_up(batch.problem, gradient * reach, self.count)
        return broken, slope + self.total(abs(part.private_gradient) for part in self.parts)

    def largest_slowing(self, direction: Direction) -> Array:
        """By problem: the largest share of its v²/2 that a node loses."""
        slowing = -direction.shared / (self.batch.unknowns + self._not_energy)
        return self._of_unknowns.extreme(np.maximum, slowing, self.count)

    def total(self, values: Iterable[Array]) -> Array:
        """Sums an array for each family by problem."""
        return _add_up(self._owners, np.concatenate([rows.sum(axis=0) for rows in values]), self.count)

    def most(self, values: Iterable[Array]) -> Array:
        return self._extreme(np.maximum, values)

    def least(self, values: Iterable[Array]) -> Array:
        return self._extreme(np.minimum, values)

    def _extreme(self, pick: np.ufunc, values: Iterable[Array]) -> Array:
        return self._of_terms.extreme(pick, np.concatenate([pick.reduce(rows) for rows in values]), self.count)

    def _gather(self, values: Iterable[Array]) -> Array:
        """Sums what the families give to the shared unknowns."""
        return _add_up(self._touched, np.concatenate([rows.ravel() for rows in values]), len(self._free))


def _add_up(index: Index, values: Array, size: int) -> Array:
    return np.asarray(np.bincount(index, values, size), float)
