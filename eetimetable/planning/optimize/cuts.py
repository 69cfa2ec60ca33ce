"""Benders cuts, which rule out rounded times that could not be driven.

The duals of a subproblem that misses a bound say which way its events have to move.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import NamedTuple

from eetimetable.partition import partition
from eetimetable.planning.driving import Driving
from eetimetable.planning.joint import BROKEN
from eetimetable.railway.bound import Bound
from eetimetable.railway.journey import Moment


class Cut(NamedTuple):
    """Times that can be driven have a sum of slope * time of at most so much."""

    slopes: dict[Moment, float]
    most: float


def cuts_of(driving: Driving, tried: dict[Moment, float]) -> Iterator[Cut]:
    """The cuts against the times that were `tried`, with which this driving misses bounds.

    A day may be one subproblem with many misses, so each chain of runs that binding bounds tie gets its own cut.
    """
    misses = driving.misses(BROKEN)
    for duals in driving.duals():
        binding = list(duals.pressing(misses))
        runs_of = {bound: _runs(bound, driving, tried) for bound in binding}
        ties = ((runs[0], runs[-1]) for runs in runs_of.values())
        for runs in map(set, partition(chain(*runs_of.values()), ties) if binding else ()):
            own = {bound: duals.of_bounds[bound] for bound in binding if runs_of[bound][0] in runs}
            slopes = _slopes(own, duals.penalty(misses), tried)
            missing = sum(misses.get(bound, 0.0) for bound in own)
            if slopes and missing:
                yield Cut(slopes, sum(slope * tried[moment] for moment, slope in slopes.items()) - missing)


def _slopes(duals: Mapping[Bound, float], penalty: float, tried: Mapping[Moment, float]) -> dict[Moment, float]:
    """How the miss grows with each time that was tried."""
    slopes: dict[Moment, float] = defaultdict(float)
    for bound, dual in duals.items():
        if bound.since and bound.since in tried:
            slopes[bound.since] -= dual / penalty
        elif bound.moment in tried:  # its dual is that of the window which it became, or of the fixed time
            slopes[bound.moment] -= dual / penalty
    return slopes


def _runs(bound: Bound, driving: Driving, tried: Mapping[Moment, float]) -> list[tuple[str, int]]:
    """The runs, by train and number, on which a bound has a moment that is not fixed. Failing any, its own."""
    free = [moment for moment in (bound.moment, bound.since) if moment and moment not in tried]
    runs = []
    for moment in free or [bound.moment]:
        number, _ = driving.trajectories[moment.train].journey.locate(moment.distance, moment.leaving)
        runs.append((moment.train, number))
    return runs
