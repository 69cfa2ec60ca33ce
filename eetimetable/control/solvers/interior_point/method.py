"""Mehrotra's predictor and corrector (Nocedal and Wright, section 14.2), with each problem at its own pace."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from eetimetable.control.problem import Solution
from eetimetable.control.solvers.interior_point.batch import Role
from eetimetable.control.solvers.interior_point.layout import lay_batch, read_solution
from eetimetable.control.solvers.interior_point.newton import Direction, NewtonSystem
from eetimetable.control.transcription import Transcription
from eetimetable.errors import OutOfTimeError
from eetimetable.railway.steps import Array, Mask

# A problem is solved once its duality gap, and what its slope could still gain, are below these shares of its size,
# and no constraint is broken by more than so many seconds or m/s².
GAP_TOLERANCE = 1e-7
SLOPE_TOLERANCE = 1e-5
BROKEN_TOLERANCE = 1e-6
# The barrier stops at this share of the tolerance: any lower only makes the equations harder to solve.
LAST_BARRIER = 1 / 3
# Once less than this share of a batch is unsolved, laying that out anew is cheaper than carrying the rest along.
REPACK_BELOW = 0.4
# In a problem with more inequalities than this, about four runs, a few elements cut every step short. So its slacks go
# up to twice as far as the first of them can, and its duals ten times. Each keeps at least the last share of its value,
# and later steps mend what that breaks. This spares a journey a third of its iterations, and a single run hardly any.
MANY_INEQUALITIES = 3000
SLACK_REACH, DUAL_REACH, LEAST_KEPT = 2.0, 10.0, 0.05


class Pace(NamedTuple):
    """How boldly the method steps."""

    barrier: float  # slack times dual at the start
    centring: float  # the least share of the barrier that a step keeps
    boundary: float  # the share of the way to a limit that a step may go
    slowing: float  # the share of its v²/2 that a node may lose in a step, as 1/v is far from linear
    iterations: int
    overshoots: bool = False  # whether a problem with many inequalities may go beyond the `boundary`


USUAL = Pace(barrier=3.0, centring=0.02, boundary=0.995, slowing=0.9, iterations=100, overshoots=True)
CAUTIOUS = Pace(barrier=30.0, centring=0.3, boundary=0.9, slowing=0.5, iterations=400)


def solve_batch(problems: Sequence[Transcription], pace: Pace = USUAL, deadline: float = inf) -> list[Solution | None]:
    """A solution for each problem, or None where it did not converge. Raises OutOfTimeError after the deadline."""
    solutions: list[Solution | None] = [None] * len(problems)
    unsolved = np.ones(len(problems), bool)
    with np.errstate(all="ignore"):  # a problem that diverges ends in nan, and is dropped
        newton = NewtonSystem(lay_batch(problems, pace.barrier), len(problems))
        for _ in range(pace.iterations):
            if monotonic() > deadline:
                raise OutOfTimeError("The time limit ran out.")
            if unsolved[newton.batch.problem].mean() < REPACK_BELOW:
                newton = NewtonSystem(newton.batch.select(unsolved), len(problems))
            newton.linearise()
            for number in np.flatnonzero(_converged(newton, unsolved)).tolist():
                solutions[number] = read_solution(newton.batch, number, problems[number])
                unsolved[number] = False
            unsolved &= np.isfinite(newton.gap + newton.size)
            if not unsolved.any():
                break
            predictor = newton.direction([None] * len(newton.parts))
            corrector = newton.direction(_targets(newton, predictor, pace))
            _advance(newton, corrector, pace)
    return solutions


def _converged(newton: NewtonSystem, unsolved: Mask) -> Mask:
    near = unsolved & (newton.gap < GAP_TOLERANCE * newton.size)
    if not near.any():
        return near
    broken, slope = newton.errors()
    return near & (broken < BROKEN_TOLERANCE) & (slope < SLOPE_TOLERANCE * newton.size)


def _targets(newton: NewtonSystem, predictor: Direction, pace: Pace) -> list[Array]:
    """The corrector's targets for slack times dual: the lowered barrier, less the product of the predictor's steps."""
    primal, dual = _step_lengths(newton, predictor, 1.0, 1.0, pace.slowing)
    steps = list(zip(newton.parts, predictor.families, strict=True))
    by_both = [part.products * step.slack * step.dual for part, step in steps]
    by_slack = newton.total(part.products * step.slack for part, step in steps)
    by_dual = -newton.gap - by_slack
    predicted = newton.gap + primal * by_slack + dual * by_dual + primal * dual * newton.total(by_both)
    centring = np.clip((predicted / newton.gap) ** 3, pace.centring, 1)
    barrier = np.maximum(centring * newton.gap, LAST_BARRIER * GAP_TOLERANCE * newton.size) / newton.inequality_count
    trust = np.sqrt(primal * dual)  # the product of two steps that were cut short says little
    problems = (part.family.problem for part in newton.parts)
    return [barrier[problem] - trust[problem] * product for problem, product in zip(problems, by_both, strict=True)]


def _step_lengths(
    newton: NewtonSystem, direction: Direction, slack_reach: Array | float, dual_reach: Array | float, slowing: float
) -> tuple[Array, Array]:
    """How far each problem may go in a direction: the step of its primal variables, and that of its duals.

    A reach is the share of the way to the first zero that a step may go.
    """

    def longest(largest_fall: Array, allowed: Array | float) -> Array:
        return np.asarray(allowed / np.maximum(largest_fall, allowed))

    by_slacks = longest(-newton.least(step.slack for step in direction.families), slack_reach)
    by_speeds = longest(newton.largest_slowing(direction), slowing)
    by_duals = longest(-newton.least(step.dual for step in direction.families), dual_reach)
    return np.minimum(by_slacks, by_speeds), by_duals


def _advance(newton: NewtonSystem, direction: Direction, pace: Pace) -> None:
    overshoots = pace.overshoots & (newton.inequality_count > MANY_INEQUALITIES)
    slack_reach, dual_reach = (np.where(overshoots, reach, pace.boundary) for reach in (SLACK_REACH, DUAL_REACH))
    primal, dual = _step_lengths(newton, direction, slack_reach, dual_reach, pace.slowing)
    least_kept = np.where(overshoots, LEAST_KEPT, 0.0)
    batch = newton.batch
    batch.unknowns += np.where(batch.role >= Role.PIECE, dual[batch.problem], primal[batch.problem]) * direction.shared
    for family, step in zip(batch.families, direction.families, strict=True):
        length, least = primal[family.problem], least_kept[family.problem]
        family.private += length * step.private
        _change_by(family.slack, step.slack, length, least)
        _change_by(family.dual, step.dual, dual[family.problem], least)


def _change_by(values: Array, shares: Array, length: Array, least: Array) -> None:
    """Adds `length` times these shares of themselves to values, but leaves the `least` share. It uses up `shares`."""
    shares *= length
    shares += 1
    values *= np.maximum(shares, least, out=shares)
