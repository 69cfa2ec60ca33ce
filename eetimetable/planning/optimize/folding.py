"""Folds a day onto one representative for each pattern, so that a pattern is solved once and its trains stay alike.

A separation between two trains becomes one between their representatives, eased by how much later the follower runs
after its own than the leader does. Of all that fall on the same two points, only the tightest is kept.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from eetimetable.control.engine import Engine
from eetimetable.errors import Shortfall
from eetimetable.planning.optimize.task import Task
from eetimetable.planning.plan import Plan
from eetimetable.planning.publish import drive_new_timetable
from eetimetable.planning.standing import with_standby
from eetimetable.railway.bound import BOUND_DECIMALS, Bound
from eetimetable.railway.journey import Journey, Moment
from eetimetable.railway.patterns import Twin, driving, kept_patterns, offset_from
from eetimetable.railway.public import republished
from eetimetable.railway.steps import Array
from eetimetable.railway.timetable import Train
from eetimetable.railway.units import to_milliseconds
from eetimetable.signalling.separation import Demands, Eased, Precedence, Rule


class Folding:
    """`task` is the folded one. If no patterns are kept, or the times are, each train stands for itself.

    Trains of one pattern that cannot be driven alike, as where one has a slower track, get a representative each,
    and bounds hold the times of these together.
    """

    def __init__(self, task: Task) -> None:
        self.whole = self.task = task
        journeys, timetable = task.scenario.journeys, task.scenario.timetable
        self._members = {train: Twin(train, 0.0) for train in journeys}
        if not timetable.has_kept_patterns or task.keep_times:
            return
        ties: list[Bound] = []
        for pattern in kept_patterns(timetable):
            ties += _ties(self._choose_representatives([journeys[train.id] for train in pattern]))
        counts = Counter(member.original for member in self._members.values())
        trains = [_standing_for(train, counts[train.id]) for train in timetable.trains if train.id in counts]
        self.task = copy(task)
        self.task.scenario = task.scenario.unlinked(trains)  # the links are in the order
        self.task.order = list(self._folded_order(task.order))
        distinct = (train for train in journeys if train in task.scenario.originals or train in task.held)
        self.task.bounds = [*self._folded_bounds([*task.bounds_of(distinct), *task.wishes]), *ties]
        self.task.grid = {self._folded(moment): step for moment, step in task.grid.items()}

    def representative(self, train: str) -> str:
        return self._members[train].original

    def represented_by(self, representatives: Iterable[str]) -> frozenset[str]:
        wanted = {self.representative(train) for train in representatives}
        return frozenset(train for train, member in self._members.items() if member.original in wanted)

    def unfolded(self, plan: Plan, engine: Engine) -> Plan:
        """Every train with the times and timing points of its representative, driven and verified as written."""
        if self.task is self.whole:
            return plan
        scenario = self.whole.scenario
        new = {train.id: train for train in plan.scenario.timetable.trains}
        trains = [self._like(train, new[self.representative(train.id)]) for train in scenario.timetable.trains]
        trains = [with_standby(scenario.journeys[train.id], train) for train in trains]
        if not plan.scenario.timetable.time_precision:
            scenario = scenario.with_exact_times()
        return drive_new_timetable(scenario.with_trains(trains), engine)

    def for_every_train(self, shortfalls: Iterable[Shortfall]) -> Iterator[Shortfall]:
        """What a representative lacks, all of its trains do. Two that cannot be kept apart are named as patterns."""
        for shortfall in shortfalls:
            if len(shortfall.trains) > 1:
                yield replace(shortfall, sentence=f"Trains that run like {shortfall.sentence}")
            else:
                for train in sorted(self.represented_by(shortfall.trains)):
                    sentence = train + shortfall.sentence.removeprefix(shortfall.trains[0])
                    yield replace(shortfall, trains=(train,), sentence=sentence)

    def _choose_representatives(self, pattern: Sequence[Journey]) -> list[Journey]:
        first: dict[Hashable, Journey] = {}
        for journey in pattern:
            representative = first.setdefault(driving(journey), journey)
            self._members[journey.id] = Twin(representative.id, offset_from(representative.train, journey.train))
        return list(first.values())

    def _folded(self, moment: Moment) -> Moment:
        train = self.representative(moment.train)
        return moment if train == moment.train else Moment(train, moment.distance, moment.leaving)

    def _folded_bounds(self, bounds: Iterable[Bound]) -> Iterator[Bound]:
        """A representative keeps the rules of all its trains. Unchanged bounds are shared, to save memory."""
        tightest: dict[Hashable, Bound] = {}
        for bound in bounds:
            moment, since, low, high, reason, price = bound
            if not since:
                offset = self._members[moment.train].offset
                low, high = round(low - offset, BOUND_DECIMALS), round(high - offset, BOUND_DECIMALS)
            moment, since = self._folded(moment), since and self._folded(since)
            if known := tightest.get((moment, since, reason, price)):
                low, high = max(low, known.low), min(high, known.high)
            folded = Bound(moment, since, low, high, reason, price)
            tightest[moment, since, reason, price] = bound if folded == bound else folded
        yield from tightest.values()

    def _folded_order(self, order: Iterable[Precedence]) -> Iterator[Precedence]:
        contents: dict[int, Hashable] = {}
        rules: dict[Hashable, Rule] = {}
        allowances: dict[tuple[str, str, Hashable], Array | float] = defaultdict(lambda: np.inf)
        for precedence in order:
            leader, follower = self._members[precedence.leader], self._members[precedence.follower]
            rule = precedence.rule
            allowance: Array | float = precedence.shift + follower.offset - leader.offset
            if isinstance(rule, Eased):
                allowance, rule = allowance + rule.allowance, rule.rule
            if id(rule) not in contents:
                contents[id(rule)] = _content(rule)
                rules.setdefault(contents[id(rule)], rule)
            key = leader.original, follower.original, contents[id(rule)]
            allowances[key] = np.minimum(allowances[key], allowance)
        for (first, second, kind), least in allowances.items():
            yield Precedence(first, second, 0.0, Eased(rules[kind], least))

    def _like(self, train: Train, representative: Train) -> Train:
        def moved(time: float) -> float:
            return to_milliseconds(time + self._members[train.id].offset)

        calls = (
            call.at(moved(new.arrival), moved(new.departure))
            for call, new in zip(train.calls, representative.calls, strict=True)
        )
        points = (
            replace(point, time=(moved(point.time[0]), moved(point.time[1])))
            for point in representative.timing_points
            if point.generated
        )
        return republished(train, replace(train, calls=tuple(calls), timing_points=(*train.timing_points, *points)))


def _standing_for(train: Train, count: int) -> Train:
    """A representative of so many trains. One that stays as it is keeps its journey, which is then not laid again."""
    return train if train.stands_for == count else replace(train, stands_for=count)


def _ties(representatives: Sequence[Journey]) -> Iterator[Bound]:
    first, *others = representatives
    for other in others:
        offset = offset_from(first.train, other.train)
        for moment, since in zip(other.events(), first.events(), strict=True):
            yield Bound(moment, since, offset, offset, "pattern")


def _content(rule: Rule) -> Hashable:
    """Equal for equal demands, such as those of the same turnaround by every train of a pattern."""
    if not isinstance(rule, Demands):
        return id(rule)
    columns = rule.reach, rule.leave, rule.gap, rule.buffer, rule.leader_leaving, rule.follower_leaving
    return hash(rule.sites), b"".join(column.tobytes() for column in columns)
