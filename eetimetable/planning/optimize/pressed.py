"""Settles the bounds that a driving on the coarse mesh has missed, by solving only the trains that press on them.

Such a miss may be real, or only the mesh's error. The full mesh tells, but to solve a whole network on it takes three
times as long again, and a miss seldom concerns more than a few of its trains.
"""

from __future__ import annotations

from eetimetable.partition import partition
from eetimetable.planning.driving import Driving
from eetimetable.planning.joint import BROKEN
from eetimetable.planning.spans import Solve
from eetimetable.railway.bound import Bound

# With more than this share of the trains that separations tie together, it is as quick to solve them all.
MOST_TRAINS = 0.5


def pressing_trains(sketch: Driving) -> set[str]:
    """The trains that have a part in the misses of a driving. Empty if there is no miss, or if they are not few."""
    if not (missed := sketch.misses(BROKEN)):
        return set()
    named = {train for bound in missed for train in _trains(bound)}
    pressing = (bound for duals in sketch.duals() for bound in duals.pressing(missed))
    links = ((bound.since.train, bound.moment.train) for bound in pressing if bound.since)
    groups = (group for group in partition(sketch.trajectories, links) if not named.isdisjoint(group))
    trains = {train for group in groups for train in group}
    return trains if len(trains) <= MOST_TRAINS * len(sketch.joint_trains) else set()


def by_themselves(solve: Solve, sketch: Driving, trains: set[str]) -> Driving:
    """These trains, as if no other ran. Others can only hinder them, so what they miss even now cannot be kept."""
    journeys = {train: path.journey for train, path in sketch.trajectories.items() if train in trains}
    return solve(journeys, [bound for bound in sketch.bounds if trains.issuperset(_trains(bound))])


def _trains(bound: Bound) -> list[str]:
    """Both trains of a separation, and also those of a bound that holds a pattern together."""
    return [moment.train for moment in (bound.moment, bound.since) if moment]
