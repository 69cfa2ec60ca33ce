"""Evaluates CasADi expressions for thousands of elements at once, one NumPy operation for each of theirs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, TypeAlias

import casadi
import numpy as np

from eetimetable.railway.steps import Array

_OPERATIONS: dict[int, Callable[..., Any]] = {
    casadi.OP_ADD: np.add,
    casadi.OP_SUB: np.subtract,
    casadi.OP_MUL: np.multiply,
    casadi.OP_DIV: np.divide,
    casadi.OP_NEG: np.negative,
    casadi.OP_INV: np.reciprocal,
    casadi.OP_TWICE: np.add,
    casadi.OP_SQ: np.square,
    casadi.OP_SQRT: np.sqrt,
    casadi.OP_POW: np.power,
    casadi.OP_CONSTPOW: np.power,
    casadi.OP_EXP: np.exp,
    casadi.OP_LOG: np.log,
    casadi.OP_TANH: np.tanh,
    casadi.OP_FABS: np.abs,
    casadi.OP_FMAX: np.maximum,
    casadi.OP_FMIN: np.minimum,
}

# An operation, the registers of its one or two arguments, and that of its result.
_Step: TypeAlias = tuple[Callable[..., Any], int, int | None, int]


class Formula:
    """A function of vectors. Each input and output gets a further, last axis that counts the elements."""

    def __init__(self, inputs: Sequence[casadi.SX], outputs: Sequence[casadi.SX]) -> None:
        rows = [casadi.densify(casadi.vec(output.T)) for output in outputs]
        function = casadi.Function("formula", list(inputs), rows, {"cse": True})
        self._heights = [output.numel() for output in outputs]
        # The registers are CasADi's own, then one for each row of the inputs and outputs, and last the constants.
        self._work_count = function.sz_w()
        first_input = np.cumsum([self._work_count, *(one.numel() for one in inputs)]).tolist()
        first_output = np.cumsum([first_input[-1], *self._heights]).tolist()
        self._constants: list[Array] = []
        self._steps: list[_Step] = []
        instructions = [
            (function.instruction_id(k), function.instruction_input(k), function.instruction_output(k))
            for k in range(function.n_instructions())
        ]
        # A result that is an output is written straight to its row.
        rows_of: dict[int, int] = {}
        last_writer: dict[int, int] = {}
        for k, (code, source, target) in enumerate(instructions):
            if code == casadi.OP_OUTPUT:
                rows_of.setdefault(last_writer[source[0]], first_output[target[0]] + target[1])
            else:
                last_writer[target[0]] = k
        holder: dict[int, int] = {}  # the register that holds the present value of each of CasADi's
        for k, (code, source, target) in enumerate(instructions):
            if code in _OPERATIONS:
                second = holder[source[-1]] if source[1:] or code == casadi.OP_TWICE else None
                self._steps.append((_OPERATIONS[code], holder[source[0]], second, rows_of.get(k, target[0])))
                holder[target[0]] = rows_of.get(k, target[0])
            elif code == casadi.OP_CONST:
                holder[target[0]] = first_output[-1] + len(self._constants)
                self._constants.append(np.array(function.instruction_constant(k)))
            elif code == casadi.OP_INPUT:
                holder[target[0]] = first_input[source[0]] + source[1]
            elif code == casadi.OP_OUTPUT:
                if (row := first_output[target[0]] + target[1]) != holder[source[0]]:
                    self._steps.append((np.positive, holder[source[0]], None, row))
            else:
                raise NotImplementedError(f"The model uses operation {code} of CasADi, which has no counterpart here.")

    def __call__(self, *inputs: Array) -> list[Array]:
        """Evaluates the outputs for every element. A matrix comes flat, row after row."""
        work, *outputs = (np.empty((height, inputs[0].shape[1])) for height in (self._work_count, *self._heights))
        registers = [*chain(work, *inputs, *outputs), *self._constants]
        for operation, first, second, target in self._steps:
            if second is None:
                operation(registers[first], out=registers[target])
            else:
                operation(registers[first], registers[second], out=registers[target])
        return outputs
