"""Which trains are alike. All likeness begins with the same `schedule`, and each use names what else must be equal.

| likeness     | equal besides the schedule                     | used to                                     |
| ------------ | ---------------------------------------------- | ------------------------------------------- |
| `path`       | tracks and lines                               | lay such trains on a network once           |
| `pattern`    | the place on each grid of times                | keep their relative times equal             |
| `driving`    | pattern, runs, requests, points and standing   | drive them as one, once their times are set |
| `everything` | driving, rules, windows and public times       | work out anything for them once: twins      |

Each gives a key that is equal for trains that are alike. A train that is under way is like no other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple, TypeVar

from eetimetable.railway.journey import Journey
from eetimetable.railway.timetable import ANY, Timetable, Train, Window
from eetimetable.railway.units import to_milliseconds

# Times are read to the millisecond.
DECIMALS = 3

Member = TypeVar("Member")


class Twin(NamedTuple):
    """Which earlier train a train repeats, and how many seconds later. The first names itself."""

    original: str
    offset: float


def alike(members: Iterable[Member], likeness: Callable[[Member], Hashable]) -> list[list[Member]]:
    """Groups trains or journeys by a likeness. The groups and their members keep the order given."""
    groups = defaultdict(list)
    for member in members:
        groups[likeness(member)].append(member)
    return list(groups.values())


def schedule(train: Train) -> Hashable:
    """A train's stock, its stops and passes, and their times since its first departure."""
    if train.under_way:
        return train.id
    start = train.calls[0].departure
    calls = ((call.station, call.stops, *_relative((call.arrival, call.departure), start)) for call in train.calls)
    return train.stock.id, *calls


def path(train: Train) -> Hashable:
    """A train's schedule, with the tracks and lines that its calls name."""
    return schedule(train), *((call.track, call.line) for call in train.calls)


def pattern(train: Train) -> Hashable:
    """A train's schedule, and where it starts on each grid. Otherwise two could not keep to both grid and pattern."""
    milliseconds = round(train.calls[0].departure * 10**DECIMALS)
    phases = {(step, milliseconds % round(step * 10**DECIMALS)) for step in grids_of(train)}
    return schedule(train), frozenset((step, phase) for step, phase in phases if phase)


def grids_of(train: Train) -> set[float]:
    """The steps, in seconds, of all grids that a train's new times must lie on."""
    return {step for call in train.calls for step in (call.rules.departure_grid, call.rules.time_step) if step}


def driving(journey: Journey) -> Hashable:
    """A train's pattern, and all that shapes its driving between given times."""
    train, route = journey.train, journey.route
    return (
        pattern(train),
        tuple(run.digest for run in journey.runs),
        route.call_distances,
        tuple(call.request for call in train.calls),
        tuple(leg.line.id for leg in route.legs),
        tuple(deadline for deadline in _deadlines(journey) if deadline[0] not in route.call_distances),
        journey.ends.movable(train),
        train.standby,
    )


def everything(journey: Journey) -> Hashable:
    """All about a train but its name and its time of day."""
    calls, start = journey.train.calls, journey.train.calls[0].departure
    windows = [(call.written, call.arrival_window, call.departure_window) for call in calls]
    return (
        driving(journey),
        tuple((call.rules, call.dwell_bounds, call.run_bounds, call.estimated, call.driving) for call in calls),
        tuple(_relative(window, start) for own in windows for window in own),
        _deadlines(journey),
        _public(journey.train),
        min(start, calls[0].rules.first_departure_slack),  # no train leaves before midnight
    )


def twins_of(journeys: Iterable[Journey]) -> dict[str, Twin]:
    """For each train, the first that differs from it only in the time of day, and whose results therefore serve it."""
    firsts: dict[Hashable, Journey] = {}
    twins = {}
    for journey in journeys:
        first = firsts.setdefault(everything(journey), journey)
        twins[journey.id] = Twin(first.id, offset_from(first.train, journey.train))
    return twins


def patterns_of(trains: Iterable[Train]) -> list[list[Train]]:
    """The trains of each pattern. Tracks, rules and windows may differ within one."""
    return alike(trains, pattern)


def kept_patterns(timetable: Timetable) -> list[list[Train]]:
    """All trains, in the groups that must keep equal relative times. Empty if no train has to.

    With `rules.keep_patterns` these are the patterns. Without it, only the repeats of one series are held together.
    """
    if timetable.keep_patterns:
        return patterns_of(timetable.trains)
    return alike(timetable.trains, _series_and_pattern) if timetable.has_kept_patterns else []


def _series_and_pattern(train: Train) -> Hashable:
    return (train.series.id, pattern(train)) if train.series else train.id


def offset_from(first: Train, train: Train) -> float:
    """How many seconds after `first` a train starts."""
    return round(train.calls[0].departure - first.calls[0].departure, DECIMALS)


def _deadlines(journey: Journey) -> tuple[tuple[float, Window], ...]:
    start = journey.train.calls[0].departure
    return tuple((distance, _relative(window, start)) for distance, window in journey.deadlines)


def _public(train: Train) -> Hashable:
    """What settles a train's public times, counted from its start: its place on their grids, and those given."""
    start = train.calls[0].departure
    phases = frozenset(
        round(start % grid, DECIMALS) for grid in {call.rules.public_grid for call in train.calls} if grid
    )
    return phases, tuple(call.given_public.later(-start) for call in train.calls)


def _relative(window: Window, start: float) -> Window:
    return window if window == ANY else (to_milliseconds(window[0] - start), to_milliseconds(window[1] - start))
