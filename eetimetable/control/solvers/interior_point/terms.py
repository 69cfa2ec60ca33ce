"""The two kinds of term that the Lagrangian is a sum of, each with its part of Newton's equations.

A term touches a few unknowns of the shared linear system, and has private variables, which are eliminated here.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache
from math import isfinite
from typing import NamedTuple

import casadi

from eetimetable.control.model import RunKind
from eetimetable.control.solvers.element import model_element
from eetimetable.control.solvers.interior_point.formula import Formula

# In m/s². Limits on force are eased by this, so that a run which can only just be driven still has an interior.
EASE = 1e-8
# Keeps a divisor above zero, and is too small to change any other.
NOT_ZERO = 1e-300


class Term(NamedTuple):
    """The formulas of a term. The `slopes` that `newton` gives are for the last two, and mean nothing elsewhere."""

    private_count: int
    limits: Formula  # of the variables and parameters: the inequalities, each kept where it is positive
    newton: Formula  # of the variables, parameters, slacks and duals: the fields of `Linearised`
    pushed: Formula  # of the slopes, a right-hand side and a push on each inequality: the side with those pushes
    step: Formula  # of the slopes, the private side and the shared unknowns' change: that of the private and the limits


@lru_cache(maxsize=256)
def element_term(kind: RunKind) -> Term:
    """An element of the Pyomo model. Its two equations, of motion and of time, give its braking and its duration.

    Shared: e at its entry and exit, and the price of its piece's time. Private: its other forces.
    Parameters: those of the model, the bounds of e at its exit, and 1 or 0 for whether entry and exit are free.
    """
    (x, p, cost, rows, (lows, highs)), force_bounds = model_element(kind)
    entry, start, traction, braking, *others, exit_, end = casadi.vertsplit(x)
    lowest, highest, entry_free, exit_free, time_price = casadi.vertsplit(casadi.SX.sym("more", 5))

    bounded = [*zip(casadi.vertsplit(rows), lows, highs, strict=True)]
    bounded += zip([traction, braking, *others], *force_bounds, strict=True)
    equations = casadi.vcat([body - low for body, low, high in bounded if low == high])
    inequalities = [body - (low - EASE) for body, low, high in bounded if isfinite(low) and low < high]
    inequalities += [high + EASE - body for body, low, high in bounded if isfinite(high) and low < high]
    limits = casadi.vcat([exit_ - lowest, highest - exit_, *inequalities])

    dependent = casadi.vertcat(braking, end)
    equations = casadi.substitute(equations, start, 0)
    solved = -casadi.solve(
        casadi.jacobian(equations, dependent), casadi.substitute(equations, dependent, casadi.SX.zeros(2))
    )
    cost, limits = casadi.substitute([cost, limits], [dependent, start], [solved, casadi.SX(0)])
    duration = solved[1]

    def convex(matrix: casadi.SX) -> casadi.SX:
        free = casadi.diag(casadi.vertcat(entry_free, exit_free, 1))
        matrix = free @ matrix @ free
        matrix[:2, :2] = _positive_definite(matrix[:2, :2])
        return matrix

    return _term(
        shared=casadi.vertcat(entry, exit_, time_price),
        private=casadi.vertcat(traction, *others),
        parameters=casadi.vertcat(p, lowest, highest, entry_free, exit_free),
        value=cost + time_price * duration,
        size=casadi.fabs(cost) + casadi.fabs(time_price) * duration,
        limits=limits,
        adjust=convex,
    )


@cache
def seconds_term() -> Term:
    """Seconds that enter a gap's equation, between two bounds: those that it allows, or those that it is missed by.

    Shared: the gap's multiplier. Private: the seconds. Parameters: their sign in the equation, price and bounds.
    """
    multiplier, seconds, sign, price, low, high = casadi.vertsplit(casadi.SX.sym("seconds", 6))
    return _term(
        shared=multiplier,
        private=seconds,
        parameters=casadi.vertcat(sign, price, low, high),
        value=(price + sign * multiplier) * seconds,
        size=casadi.SX(0),
        limits=casadi.vertcat(seconds - low, high - seconds),
    )


def _term(
    shared: casadi.SX,
    private: casadi.SX,
    parameters: casadi.SX,
    value: casadi.SX,
    size: casadi.SX,
    limits: casadi.SX,
    adjust: Callable[[casadi.SX], casadi.SX] = lambda matrix: matrix,
) -> Term:
    """Derives a term's Newton matrix, H + Jᵀ W J (Nocedal and Wright, 19.3), with the private variables eliminated."""
    variables, split = casadi.vertcat(shared, private), shared.numel()
    slacks, duals, pushes = (casadi.SX.sym(name, limits.numel()) for name in ("slacks", "duals", "pushes"))
    weights, residuals = duals / slacks, limits - slacks
    hessian, gradient = casadi.hessian(value - casadi.dot(duals, limits), variables)
    jacobian = casadi.jacobian(limits, variables)
    for k in range(split, variables.numel()):
        hessian[k, k] = casadi.fabs(hessian[k, k])
    matrix = casadi.triu2symm(casadi.triu(hessian + jacobian.T @ casadi.diag(weights) @ jacobian))
    inverse = casadi.inv_minor(matrix[split:, split:])
    response = inverse @ matrix[split:, :split]
    condensed = adjust(matrix[:split, :split] - matrix[:split, split:] @ response)
    upper = casadi.vcat([condensed[i, j] for i in range(split) for j in range(i, split)])

    def condensed_side(side: casadi.SX, response: casadi.SX) -> casadi.SX:
        return casadi.vertcat(side[:split] - response.T @ side[split:], side[split:])

    side = condensed_side(-gradient - jacobian.T @ (weights * limits), response)
    slopes, named, (jacobian, inverse, response) = _named(jacobian, inverse, response)
    given_side, change = casadi.SX.sym("side", variables.numel()), casadi.SX.sym("change", split)
    private_change = inverse @ given_side[split:] - response @ change
    return Term(
        private.numel(),
        Formula([variables, parameters], [limits]),
        Formula([shared, private, parameters, slacks, duals], [size, residuals, gradient, upper, side, slopes]),
        Formula([named, given_side, pushes], [given_side + condensed_side(jacobian.T @ pushes, response)]),
        Formula([named, given_side, change], [private_change, jacobian @ casadi.vertcat(change, private_change)]),
    )


def _named(*matrices: casadi.SX) -> tuple[casadi.SX, casadi.SX, list[casadi.SX]]:
    """The entries of some matrices that vary, a symbol for each, and the matrices with those symbols in their places.

    Most entries of a Jacobian are 0 or 1. They stay, so that they take no memory and no multiplication.
    """
    entries, symbols, renamed = [], [], [casadi.SX(matrix) for matrix in matrices]
    for matrix in renamed:
        for k, entry in enumerate(matrix.nonzeros()):
            if not entry.is_constant():
                entries.append(entry)
                symbols.append(casadi.SX.sym("slope"))
                matrix.nz[k] = symbols[-1]
    return casadi.vcat(entries), casadi.vcat(symbols), renamed


def _positive_definite(block: casadi.SX) -> casadi.SX:
    """A 2 by 2 block as it is if it curves upwards; else with its diagonal raised until it does, about as much."""
    first, second, mixed = casadi.fabs(block[0, 0]), casadi.fabs(block[1, 1]), block[0, 1]
    excess = casadi.fmax(1, casadi.fabs(mixed) / casadi.sqrt(first * second + NOT_ZERO))
    factor = 2 * excess - 1
    return casadi.blockcat([[first * factor, mixed], [mixed, second * factor]])
