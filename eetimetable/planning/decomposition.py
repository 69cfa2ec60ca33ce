"""Cuts the bounds on a timetable into the smallest problems that can be solved apart.

Runs are solved together only as far as the bounds tie them: alone where their ends are fixed, a journey at a time
where dwells link them (STTO), and several trains at a time where separations do (MTTO).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress, pairwise
from math import inf, nan
from typing import TypeAlias

import numpy as np

from eetimetable.control.problem import Drive, Gap, Place, Problem, Settings, Solution
from eetimetable.motion.crawl import least_speed_for
from eetimetable.motion.trajectory import Trajectory
from eetimetable.partition import components
from eetimetable.planning.duals import Duals, is_flat_out, leave_no_room, shadow_prices
from eetimetable.planning.guesses import guess_times
from eetimetable.planning.network.events import MIDNIGHT, Arcs, EventNetwork, from_midnight
from eetimetable.railway.bound import BOUND_DECIMALS, Bound
from eetimetable.railway.run import Run
from eetimetable.railway.steps import Array, Index
from eetimetable.railway.units import TIME_TOLERANCE

# Of the usual fineness. Such a mesh finds times to a fraction of a second, on a third of the elements.
COARSE = 0.35
NO_DRIVE = -1

# A drive and a gap as plain numbers, which are quick to compare. `_drive` and `_gap` name them.
_DriveRow: TypeAlias = tuple[int, float, float, float, tuple[float, ...]]
_GapRow: TypeAlias = tuple[int, float, int, float, float, float, float, float]


class Decomposition:
    """The groups of runs that a network's arcs tie together, and the way from those to problems and back.

    Each run's times count from its guessed start, so a problem equals itself at another time of day, and with other
    fixed dwells. Each group's energies count for one of the trains that its weightiest run stands for.
    """

    def __init__(self, network: EventNetwork) -> None:
        self._network = network
        self._arcs, self._upper = _untied(network.arcs, len(network)).tightest()
        self._group = _groups(network, self._arcs)
        # Runs and arcs group by group, and where each group begins among them.
        self._runs, self._first_runs = _sorted_by(self._group)
        self._gaps, self._first_gaps = _sorted_by(
            self._group[network.run[self._arcs.target]], len(self._first_runs) - 1
        )
        self._guesses = guess_times(network, self._arcs.only(self._arcs.is_rule))
        stands_for = np.array([journey.train.stands_for for journey in network.journeys.values()])
        self._stands_for = stands_for[network.train_of_run]
        self._heaviest = np.zeros(len(self._first_runs) - 1)
        np.maximum.at(self._heaviest, self._group, self._stands_for)
        self._weight = self._stands_for / self._heaviest[self._group]

    def problems(self, settings: Settings, hard_rules: bool, coarse: bool) -> list[Problem]:
        """One for each group, with a drive for each run and a gap for each arc. `drive` explains the options."""
        network, arcs = self._network, self._arcs
        separates = arcs.separates | network.arcs.separates[self._upper]
        group = self._group[network.run[arcs.target]]
        is_joint = np.bincount(group, separates, len(self._heaviest)) > 0
        max_miss = np.where(hard_rules & is_joint[group] & arcs.is_rule & ~separates, TIME_TOLERANCE, inf)
        # A train never makes up for a tight run by leaving before a fixed departure.
        max_miss[arcs.is_rule & network.leaving[arcs.target] & (arcs.source == MIDNIGHT) & (arcs.low == arcs.high)] = 0

        first, last = (
            network.train_of_run[self._runs[ends]] for ends in (self._first_runs[:-1], self._first_runs[1:] - 1)
        )
        is_coarse = (coarse & (is_joint | (first != last))).tolist()
        drives, gaps = self._drive_rows(), self._gap_rows(max_miss)
        spans = zip(pairwise(self._first_runs.tolist()), pairwise(self._first_gaps.tolist()), is_coarse, strict=True)
        keys = [(tuple(drives[slice(*runs)]), tuple(gaps[slice(*rows)]), rough) for runs, rows, rough in spans]

        # A long day asks the same of a run again and again, so each distinct problem is made once.
        sketchy = replace(settings, fineness=settings.fineness * COARSE)
        made = {
            (drives, gaps, rough): Problem(
                tuple(map(self._drive, drives)), tuple(map(_gap, gaps)), sketchy if rough else settings
            )
            for drives, gaps, rough in dict.fromkeys(keys)
        }
        return [made[key] for key in keys]

    def trajectories(self, solutions: Sequence[Solution]) -> dict[str, Trajectory]:
        solved = [profile for solution in solutions for profile in solution.profiles]
        places = zip(self._runs.argsort().tolist(), self._guesses.start.tolist(), strict=True)
        return self._network.trajectories([solved[place].later(start) for place, start in places])

    def duals(self, solutions: Sequence[Solution]) -> list[Duals]:
        """For each group, with each gap's dual on the bound whose side it presses."""
        network, arcs, prices = self._network, self._arcs, self._prices(solutions)
        no_price = leave_no_room(network, arcs, prices, self._masses)[self._gaps].tolist()
        pressed = np.where(prices > 0, self._upper, arcs.bound)[self._gaps]
        bounds, duals = [network.bounds[bound] for bound in pressed.tolist()], prices[self._gaps].tolist()
        groups = (slice(*ends) for ends in pairwise(self._first_gaps.tolist()))
        return [
            Duals(dict(zip(bounds[own], duals[own], strict=True)), frozenset(compress(bounds[own], no_price[own])))
            for own in groups
        ]

    def marginals(self, solutions: Sequence[Solution]) -> dict[str, list[float]]:
        """For each run of one train, what one more second saves at whichever end it saves more.

        An end that it reaches flat out has no such figure, unless it is a plain run between two given times.
        """
        network, prices = self._network, self._prices(solutions)
        saved, group = shadow_prices(self._arcs, prices, len(network)), self._group[network.run]
        is_plain = np.bincount(group)[group] == 2  # its group has no nodes but its own two ends
        saved[~is_plain & is_flat_out(saved, self._masses)] = nan
        marginals = np.fmax(saved[network.arrivals], -saved[network.departures])
        return network.by_train((marginals / self._stands_for).tolist())

    @cached_property
    def _masses(self) -> Array:
        """For each node, the inertia of all the trains that its own stands for."""
        runs, kind = self._network.distinct_runs
        return np.asarray((np.array([run.stock.inertia for run in runs])[kind] * self._stands_for)[self._network.run])

    def _prices(self, solutions: Sequence[Solution]) -> Array:
        """The dual of each arc, in joules for all the trains that its group stands for."""
        prices = np.zeros(len(self._gaps))
        prices[self._gaps] = np.concatenate([[], *(solution.prices for solution in solutions)])
        return np.asarray(prices * self._heaviest[self._group[self._network.run[self._arcs.target]]])

    def _drive_rows(self) -> list[_DriveRow]:
        network, guesses = self._network, self._guesses
        passes: list[tuple[float, ...]] = [()] * len(network.runs)
        nodes = np.flatnonzero(network.is_event & network.in_mid_run)
        for run, distance in zip(network.run[nodes].tolist(), network.into[nodes].tolist(), strict=True):
            passes[run] += (distance,)
        times = _to_microseconds(guesses.duration), _to_microseconds(np.maximum(guesses.shortest, 0))
        columns = (column[self._runs].tolist() for column in (network.distinct_runs[1], *times, self._weight))
        return list(zip(*columns, (passes[run] for run in self._runs.tolist()), strict=True))

    def _drive(self, row: _DriveRow) -> Drive:
        kind, duration, shortest, weight, passes = row
        run = self._network.distinct_runs[0][kind]
        return Drive(run, 0.0, duration, passes, weight, least_speed=least_speed_for(run, shortest))

    def _gap_rows(self, max_miss: Array) -> list[_GapRow]:
        network, arcs = self._network, self._arcs.only(self._gaps)
        drive = np.append((self._runs.argsort() - self._first_runs[self._group])[network.run], NO_DRIVE)
        into, offset = np.append(network.into, 0.0), arcs.elapsed(self._guesses.start[network.run])
        places = drive[arcs.target], into[arcs.target], drive[arcs.source], into[arcs.source]
        times = _to_microseconds(arcs.low - offset), _to_microseconds(arcs.high - offset), max_miss[self._gaps]
        price = np.where(arcs.is_rule, inf, arcs.price * self._weight[network.run[arcs.target]])
        return list(zip(*(column.tolist() for column in (*places, *times, price)), strict=True))


def _gap(row: _GapRow) -> Gap:
    drive, distance, other, its_distance, low, high, max_miss, price = row
    since = None if other == NO_DRIVE else Place(other, its_distance)
    return Gap(Place(drive, distance), since, low, high, max_miss, None if price == inf else price)


def _to_microseconds(times: Array) -> Array:
    """Rounds times, so that rounding errors do not tell equal problems apart."""
    return times.round(BOUND_DECIMALS) + 0.0


def _sorted_by(group: Index, count: int = 0) -> tuple[Index, Index]:
    """The indices sorted by their groups, and where each group begins among them, with the end of the last."""
    return group.argsort(kind="stable"), np.r_[0, np.bincount(group, minlength=count).cumsum()]


def tied_trains(network: EventNetwork, least: int) -> Iterator[tuple[list[str], list[Run]]]:
    """The trains and the runs of each problem that would hold at least so many trains."""
    group = _groups(network, _untied(network.arcs, len(network)))
    for number in np.flatnonzero(np.bincount(group) >= least):
        runs = np.flatnonzero(group == number)
        if len(trains := np.unique(network.train_of_run[runs])) >= least:
            yield [network.trains[train] for train in trains], [network.runs[run] for run in runs]


def within_problems(network: EventNetwork, separations: Iterable[Bound], beside: Iterable[Bound]) -> set[Bound]:
    """The separations that lie wholly within one of the problems which the bounds `beside` touch."""
    group = _groups(network, _untied(network.arcs, len(network))).tolist()
    first_run = dict(zip(network.trains, network.first_runs.tolist(), strict=True))

    def problems_of(bound: Bound) -> set[int]:
        moments = (moment for moment in (bound.moment, bound.since) if moment)
        runs = (first_run[m.train] + network.journeys[m.train].locate(m.distance, m.leaving)[0] for m in moments)
        return {group[run] for run in runs}

    touched = {problem for bound in beside for problem in problems_of(bound)}
    return {bound for bound in separations if len(own := problems_of(bound)) == 1 and own <= touched}


def _groups(network: EventNetwork, arcs: Arcs) -> Index:
    """For each run, the number of the group that the arcs tie it into."""
    ties = arcs.only(arcs.source != MIDNIGHT)
    return components(len(network.runs), network.run[ties.target], network.run[ties.source])


def _untied(arcs: Arcs, node_count: int) -> Arcs:
    """An arc with a fixed time at one end is a plain window on its other end, and so ties no two runs."""
    fixes = (arcs.source == MIDNIGHT) & (arcs.low == arcs.high) & arcs.is_rule
    fixed = from_midnight(np.full(node_count, nan))
    fixed[arcs.target[fixes]] = arcs.low[fixes]
    fixes &= arcs.low == fixed[arcs.target]
    from_fixed = ~np.isnan(fixed[arcs.source])
    to_fixed = ~from_fixed & ~np.isnan(fixed[arcs.target])
    since, until = np.nan_to_num(fixed[arcs.source]), fixed[arcs.target]
    untied = arcs._replace(
        source=np.where(from_fixed | to_fixed, MIDNIGHT, arcs.source),
        target=np.where(to_fixed, arcs.source, arcs.target),
        low=np.where(to_fixed, until - arcs.high, since + arcs.low),
        high=np.where(to_fixed, until - arcs.low, since + arcs.high),
    )
    return untied.only(fixes | np.isnan(fixed[untied.target]))  # no solver can help any other on a fixed time
