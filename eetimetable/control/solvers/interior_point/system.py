"""The sparse linear system of a Newton step, over speeds, event times and their multipliers."""

from __future__ import annotations

import casadi
import numpy as np

from eetimetable.railway.steps import Array, Index


class SymmetricSystem:
    """A sparse system with a fixed pattern. It is quasi-definite, so LDLᵀ needs no pivoting (Vanderbei, 1995).

    Along a run it is tridiagonal, and the minimum-degree order eliminates that first, so the work is linear in the
    number of elements. Problems share no entries, so one that has diverged leaves the others as they are.
    """

    def __init__(self, size: int, rows: Index, columns: Index) -> None:
        """Takes the places of the entries, in any order and from either triangle. Entries at one place add up."""
        entries = np.maximum(rows, columns) * size + np.minimum(rows, columns)
        # Asking for the first indices too picks the stable sort, which is far quicker on these long ascending runs.
        keys, _, self._place = np.unique(entries, return_index=True, return_inverse=True)
        high, low = np.divmod(keys, size)
        below = np.flatnonzero(high != low)
        both = np.concatenate([keys, low[below] * size + high[below]])
        order = both.argsort(kind="stable")
        self._mirror = np.concatenate([np.arange(len(keys)), below])[order]
        column, row = np.divmod(both[order], size)
        pattern = casadi.Sparsity(size, size, column.searchsorted(np.arange(size + 1)).tolist(), row.tolist())

        matrix, side = casadi.MX.sym("matrix", pattern), casadi.MX.sym("side", size)
        self._function = casadi.Function("solve", [matrix, side], [casadi.solve(matrix, side, "ldl")])
        self._buffer, self._evaluate = self._function.buffer()  # which spares CasADi its slow copies
        self._matrix, self._side, self._solution = np.zeros(len(order)), np.zeros(size), np.zeros(size)
        self._buffer.set_arg(0, self._matrix.data)
        self._buffer.set_arg(1, self._side.data)
        self._buffer.set_res(0, self._solution.data)

    def fill(self, entries: Array) -> None:
        np.take(np.bincount(self._place, entries), self._mirror, out=self._matrix)

    def solve(self, side: Array) -> Array:
        self._side[:] = side
        self._evaluate()
        return self._solution.copy()
