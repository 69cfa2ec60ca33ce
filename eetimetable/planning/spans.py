"""Cuts a long chain of trains into spans of time, so that memory follows the span and the spans share the cores.

First every span is solved by itself, without the separations that lead out of it. Then the seams are solved: the trains
around each of those separations that is broken, with all others held where they are. A seam that cannot keep its bounds
is widened, at last to the whole chain. The spans depend on the timetable alone, and never on the number of workers.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from math import ceil
from typing import TypeAlias

from eetimetable.motion.mesh import fastest_run
from eetimetable.partition import partition
from eetimetable.planning.bounds import moments_of, times_of
from eetimetable.planning.decomposition import tied_trains
from eetimetable.planning.driving import Driving
from eetimetable.planning.duals import Duals
from eetimetable.planning.network.events import EventNetwork
from eetimetable.railway.bound import Bound
from eetimetable.railway.journey import Journey
from eetimetable.railway.run import Run
from eetimetable.signalling.separation import Trajectories

Solve: TypeAlias = Callable[[Mapping[str, Journey], Sequence[Bound]], Driving]

# A span has about so many elements, which the solver holds in some 250 MB, but no fewer than so many trains.
SPAN_ELEMENTS = 120_000
SPAN_TRAINS = 96
# A seam reaches so many trains to either side at first. On a saturated line, trains at the free edge of a span spread
# out, and that fades only over dozens of them.
SEAM_REACH = 40
# Where patterns tie all hours together, one seam takes in most of a chain. Beyond this share, cutting only adds work.
WIDEST_SEAM = 0.75
# In seconds. A bound that is missed by less is kept.
MISSED = 0.02


def drive_in_spans(solve: Solve, journeys: Mapping[str, Journey], bounds: Sequence[Bound]) -> Driving:
    """As `solve`, which is `drive`, but no problem is much larger than a span."""
    span_of = _spans(journeys, bounds)
    crossing = [b for b in bounds if b.separates and len({span_of.get(train) for train in b.trains} - {None}) > 1]
    if not crossing:
        return solve(journeys, bounds)
    neighbours = _neighbours(bounds)
    if _widest_seam(crossing, neighbours) > WIDEST_SEAM * len(span_of):
        return solve(journeys, bounds)
    left_out = set(crossing)
    apart = solve(journeys, [bound for bound in bounds if bound not in left_out])
    beyond_help = {train for bound in apart.misses(MISSED) for train in bound.trains}
    times = times_of(moments_of(crossing), apart.trajectories)
    centres = {train for bound in crossing if bound.miss(times) > MISSED for train in bound.trains}
    seams, reach = _around(centres, neighbours, SEAM_REACH), SEAM_REACH
    while True:
        sewn = with_seams(solve, apart, bounds, seams)
        failing = {train for bound in sewn.misses(MISSED) for train in bound.trains}
        wider = seams | _around(_edges(failing, seams, neighbours, beyond_help), neighbours, reach)
        if wider == seams:
            return sewn
        seams, reach = wider, 2 * reach


def _spans(journeys: Mapping[str, Journey], bounds: Sequence[Bound]) -> dict[str, int]:
    """The number of each train's span, for the trains of problems that are too large for one."""
    if len(journeys) < 2 * SPAN_TRAINS or not any(bound.separates for bound in bounds):
        return {}
    tied = tied_trains(EventNetwork(journeys, bounds), 2 * SPAN_TRAINS)
    large = [trains for trains, runs in tied if _elements(runs) > 2 * SPAN_ELEMENTS]
    links = ((trains[0], train) for trains in large for train in trains)
    span_of: dict[str, int] = {}
    for chain in partition((train for trains in large for train in trains), links):
        elements = _elements(run for train in chain for run in journeys[train].runs)
        count, first = min(ceil(elements / SPAN_ELEMENTS), len(chain) // SPAN_TRAINS), len(span_of)
        in_time = sorted(chain, key=lambda train: journeys[train].train.calls[0].departure)
        span_of |= {train: first + place * count // len(chain) for place, train in enumerate(in_time)}
    return span_of


def _elements(runs: Iterable[Run]) -> int:
    return sum(len(fastest_run(run).force) for run in runs)


def _neighbours(bounds: Iterable[Bound]) -> dict[str, set[str]]:
    """For each train, those that a bound ties it to."""
    neighbours: dict[str, set[str]] = defaultdict(set)
    for bound in bounds:
        if bound.since and bound.since.train != bound.moment.train:
            neighbours[bound.since.train].add(bound.moment.train)
            neighbours[bound.moment.train].add(bound.since.train)
    return neighbours


def _widest_seam(crossing: Iterable[Bound], neighbours: Mapping[str, set[str]]) -> int:
    """The most trains that one seam would hold, if all the separations between spans were broken."""
    seams = _around({train for bound in crossing for train in bound.trains}, neighbours, SEAM_REACH)
    return max(map(len, _connected(seams, neighbours)))


def _connected(trains: set[str], neighbours: Mapping[str, set[str]]) -> list[list[str]]:
    """These trains, in the groups that their bounds tie together."""
    return partition(sorted(trains), ((train, other) for train in trains for other in neighbours[train] & trains))


def _around(trains: set[str], neighbours: Mapping[str, set[str]], reach: int) -> set[str]:
    """These trains, and all that lie fewer than `reach` separations away."""
    found, edge = set(trains), trains
    for _ in range(reach - 1):
        edge = {other for train in edge for other in neighbours[train]} - found
        found |= edge
    return found


def _edges(failing: set[str], seams: set[str], neighbours: Mapping[str, set[str]], beyond_help: set[str]) -> set[str]:
    """The held trains beside each seam that fails. One with a train that failed in its own span is not widened."""
    failed = (seam for seam in _connected(seams, neighbours) if failing.intersection(seam))
    curable = (seam for seam in failed if beyond_help.isdisjoint(seam))
    return {other for seam in curable for train in seam for other in neighbours[train] - seams}


def with_seams(solve: Solve, apart: Driving, bounds: Sequence[Bound], seams: set[str]) -> Driving:
    """A driving with the trains of the `seams` solved again under all their bounds, and the others held as they are."""
    touching = [
        bound for bound in bounds if bound.moment.train in seams or (bound.since and bound.since.train in seams)
    ]
    originals = dict(zip(_against_held(touching, seams, apart.trajectories), touching, strict=True))
    journeys = {train: path.journey for train, path in apart.trajectories.items() if train in seams}
    sewn = solve(journeys, list(originals))

    def duals() -> list[Duals]:
        found = [
            Duals({b: dual for b, dual in own.items() if seams.isdisjoint(b.trains)}, without_room)
            for own, without_room in apart.duals()
        ]
        for own, without_room in sewn.duals():  # a window on the leader has the opposite sense of its separation
            asked = ((originals.get(window, window), window, dual) for window, dual in own.items())
            of_bounds = {b: dual if b.moment == window.moment else -dual for b, window, dual in asked}
            found.append(Duals(of_bounds, frozenset(originals.get(window, window) for window in without_room)))
        return [own for own in found if own.of_bounds]

    marginals = {**apart.known_marginals, **sewn.known_marginals}
    return Driving(apart.trajectories | sewn.trajectories, bounds, marginals, duals)


def _against_held(bounds: Sequence[Bound], free: set[str], held: Trajectories) -> list[Bound]:
    """The bounds, with each between a free train and a held one turned into a window on the free train."""
    times = times_of((moment for moment in moments_of(bounds) if moment.train not in free), held)

    def window(bound: Bound) -> Bound:
        moment, since, low, high, _, _ = bound
        if since and since.train not in free:
            return bound._replace(since=None, low=times[since] + low, high=times[since] + high)
        if since and moment.train not in free:
            return bound._replace(moment=since, since=None, low=times[moment] - high, high=times[moment] - low)
        return bound

    return list(map(window, bounds))
