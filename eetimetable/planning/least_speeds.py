"""Keeps trains from crawling, except on runs whose bounds cannot be kept in any other way.

Few problems crawl, so each is first solved without least speeds. One that does is solved again with them. If it then
misses a bound, the least speeds that have a part in the miss are lowered, step by step. A large problem mostly
has some train that crawls, so it gets the least speeds from the start.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from eetimetable.control.engine import Engine
from eetimetable.control.problem import Problem, Solution
from eetimetable.control.transcription import PENALTY
from eetimetable.motion.crawl import is_held_up, longest_crawl, next_least_speed
from eetimetable.planning.duals import SHARE_OF_PENALTY

# In seconds: a smaller miss is the solver's own error.
MISSED = 0.02
# Runs in one problem. On operators' feeds, most problems of this size have crawled.
MANY_RUNS = 1000


def first_attempt(problem: Problem) -> Problem:
    """The problem as it is to be solved first."""
    is_large = len(problem.drives) >= MANY_RUNS and not problem.settings.may_crawl
    return replace(problem, forbids_crawling=True) if is_large else problem


def without_crawling(
    problems: Sequence[Problem], solutions: Sequence[Solution], engine: Engine, stage: str
) -> list[Solution]:
    """The solutions of these problems, with each that crawls replaced by one that does so only where it must."""
    solved = {problem.digest: solution for problem, solution in zip(problems, solutions, strict=True)}
    unsettled = {problem.digest: problem for problem in problems if not problem.settings.may_crawl}
    while True:
        attempts = ((digest, _next_attempt(problem, solved[digest])) for digest, problem in unsettled.items())
        unsettled = {digest: attempt for digest, attempt in attempts if attempt}
        if not unsettled:
            return [solved[problem.digest] for problem in problems]
        solved.update(zip(unsettled, engine.solve(list(unsettled.values()), stage), strict=True))


def _next_attempt(problem: Problem, solution: Solution) -> Problem | None:
    """The problem to solve in place of this one. None if its solution stands."""
    if problem.forbids_crawling:
        return _with_lower_speeds(problem, solution)
    driven = zip(problem.drives, solution.profiles, strict=True)
    crawls = any(drive.least_speed and longest_crawl(drive.run, profile) for drive, profile in driven)
    return replace(problem, forbids_crawling=True) if crawls else None


def _with_lower_speeds(problem: Problem, solution: Solution) -> Problem | None:
    """The problem with the next least speed on each run that is held up by its own. None if that would not help."""
    lightest = min(drive.weight * drive.run.stock.inertia for drive in problem.drives)
    dear = (abs(solution.prices) > SHARE_OF_PENALTY * PENALTY * lightest).nonzero()[0]
    pressed = [problem.gaps[index] for index in dear.tolist()]
    if not any(gap.price is None and solution.miss(gap) > MISSED for gap in pressed):
        return None
    drives = list(problem.drives)
    for index in {place.drive for gap in pressed for place in (gap.place, gap.since) if place}:
        drive = drives[index]
        if is_held_up(drive.run, solution.profiles[index], drive.least_speed):
            drives[index] = drive._replace(least_speed=next_least_speed(drive.least_speed))
    return None if tuple(drives) == problem.drives else replace(problem, drives=tuple(drives))
