"""Where a saving comes from: the times are set free in steps, and each train is solved alone after each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from eetimetable.control.engine import Engine
from eetimetable.motion.trajectory import Energy, Trajectory
from eetimetable.planning.bounds import grid_departures, moments_of, public_bounds, relaxed, times_of
from eetimetable.planning.driving import drive
from eetimetable.planning.optimize.optimum import Optimum
from eetimetable.planning.optimize.rounding import ToTheGrid
from eetimetable.planning.optimize.steps import begin_alone
from eetimetable.planning.optimize.task import Task
from eetimetable.planning.plan import Plan
from eetimetable.planning.relax import Relaxation, RelaxedCall, relax, without_generated_points
from eetimetable.planning.standing import energy_with_standing, total_with_standing
from eetimetable.railway.bound import Bound
from eetimetable.railway.journey import Journey
from eetimetable.railway.public import has_public_times
from eetimetable.railway.scenario import Scenario
from eetimetable.railway.timetable import Timetable, Window
from eetimetable.railway.units import TIME_TOLERANCE
from eetimetable.signalling.separation import IN_CONFLICT, Trajectories, tight_separations

Source: TypeAlias = Literal["rounding", "running_times", "dwells", "ends"]
Measure: TypeAlias = Literal["drawn", "after_feedback"]

SOURCES: tuple[Source, ...] = ("rounding", "running_times", "dwells", "ends")
STAGE = "Finding the sources of the saving"


@dataclass(frozen=True)
class Split:
    scheduled: Energy
    steps: Mapping[Source, Energy]  # of the trains alone, after each step that frees something, but for the last
    last: Source  # the last step that frees something, which ends at the plan itself
    optimised: Energy
    alone: Energy | None = None  # of the trains by themselves, if trains are in each other's way as written

    def price_of_conflicts(self, measure: Measure) -> float:
        """The joules that the plan loses against the timetable as written, only because it keeps the trains apart."""
        if self.alone is None:
            return 0.0
        otherwise: float = max(getattr(self.scheduled, measure), getattr(self.alone, measure))
        return max(float(getattr(self.optimised, measure)) - otherwise, 0.0)

    def saved_so_far(self, measure: Measure) -> dict[Source, float]:
        """The joules saved up to and with each step. The last is the plan's saving.

        Trains alone may save more than the plan does, which keeps them apart and on the grid. That cost comes off
        the last steps, so none is credited with more than the plan saves. A loss that is the price of
        conflicts is no fault of dwells or ends, and goes to the running times.
        """
        before: float = getattr(self.scheduled, measure)
        total: float = before - getattr(self.optimised, measure)
        saved, so_far, price = 0.0, {}, self.price_of_conflicts(measure)
        for source in SOURCES:
            if source in self.steps:
                saved = min(before - getattr(self.steps[source], measure), max(total, 0.0))
            elif source == self.last:
                saved = total
            if source == "rounding":  # a loss is not the rounding's, and must not be left out of the headline
                saved = max(saved, 0.0)
            elif self.last == "rounding":
                saved = total
            so_far[source] = saved if source == "rounding" else min(saved, -price or saved)
        return so_far


class Hold(NamedTuple):
    """Keeps a time or a dwell as written, to within its rounding, until the step of `source` lets it go."""

    source: Source
    bound: Bound
    allowed: Window  # by the rules

    @property
    def binds(self) -> bool:
        return self.allowed[0] < self.bound.low - TIME_TOLERANCE or self.allowed[1] > self.bound.high + TIME_TOLERANCE

    @property
    def leaves_room(self) -> bool:
        return min(self.allowed[1], self.bound.high) - max(self.allowed[0], self.bound.low) > TIME_TOLERANCE


class Sources:
    """Splits the saving of one optimum. What it solves does not depend on the plan, so idle workers can begin on it."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._steps: dict[Source, Callable[[], dict[str, Energy]]] = {}
        self._last: Source | None = None
        self._keeping_public: Callable[[], Energy] | None = None

    def begin(self, scheduled: Plan, relaxation: Relaxation, optima: Trajectories) -> None:
        """Only trains that a step frees are solved, and none for the last step. `optima` are the trains' own."""
        scenario = without_generated_points(scheduled.scenario)
        holds = _all_holds(scenario, relaxation)
        freeing = [source for source in SOURCES if any(_frees(source, own) for own in holds.values())]
        *earlier, last = freeing or ["running_times"]
        self._steps = {source: _begin_step(source, holds, scenario, optima, self._engine) for source in earlier}
        self._last = last
        if self._engine.for_energy and any(map(has_public_times, scenario.timetable.trains)):
            self._keeping_public = _begin_keeping_public(scheduled, optima, self._engine)

    def split(self, optimum: Optimum) -> Split:
        """Begins, unless that was done before. Raises what the engine does."""
        scheduled, relaxation = optimum.scheduled, optimum.relaxation
        alone = _alone_if_in_the_way(optimum)
        if relaxation is None or optimum.plan is scheduled:
            return Split(scheduled.energy, {}, "running_times", optimum.plan.energy, alone)
        if not self._last:
            self.begin(scheduled, relaxation, optimum.alone or {})
        assert self._last
        energies = dict(scheduled.energies)
        steps: dict[Source, Energy] = {}
        for source in list(self._steps):
            energies |= _on_a_mean_day(self._steps.pop(source)(), scheduled)
            steps[source] = sum(energies.values(), Energy())
        return Split(scheduled.energy, steps, self._last, optimum.plan.energy, alone)

    def energy_keeping_public_times(self, optimum: Optimum) -> Energy:
        """The least energy if no public time changed, with each train alone. Keeping them apart can only add to it."""
        wait = self._keeping_public or _begin_keeping_public(optimum.scheduled, optimum.alone or {}, self._engine)
        return wait()


def energies_within_rounding(scheduled: Plan, engine: Engine) -> dict[str, Energy]:
    """The least energy of each train alone, if its times may move as far as their rounding leaves open."""
    scenario = without_generated_points(scheduled.scenario)
    if not any(scenario.timetable.leeway(call) for train in scenario.timetable.trains for call in train.calls):
        return scheduled.energies
    holds = _all_holds(scenario, relax(scheduled.scenario))
    return scheduled.energies | _on_a_mean_day(_begin_step("rounding", holds, scenario, {}, engine)(), scheduled)


def _on_a_mean_day(stopping: dict[str, Energy], scheduled: Plan) -> dict[str, Energy]:
    """The energies of trains that stop everywhere, less what their request stops spare as written."""
    return {train: energy - scheduled.spared.get(train, Energy()) for train, energy in stopping.items()}


def _begin_keeping_public(scheduled: Plan, optima: Trajectories, engine: Engine) -> Callable[[], Energy]:
    scenario = without_generated_points(scheduled.scenario)
    held = {train: list(public_bounds(journey)) for train, journey in scenario.originals.items()}
    solved = _begin_within(held, scenario.originals, optima, engine)
    return lambda: sum((scheduled.energies | _with_twins(solved(), scenario)).values(), Energy())


def _all_holds(scenario: Scenario, relaxation: Relaxation) -> dict[str, list[Hold]]:
    journeys = scenario.originals
    return {train: list(_holds(journeys[train], relaxation.trains[train], scenario.timetable)) for train in journeys}


def _begin_step(
    source: Source, holds: Mapping[str, list[Hold]], scenario: Scenario, optima: Trajectories, engine: Engine
) -> Callable[[], dict[str, Energy]]:
    """Waits for the energy of each train that a step frees, solved alone. `optima` are those without holds."""
    later = SOURCES[SOURCES.index(source) + 1 :]
    freed = (train for train in holds if _frees(source, holds[train]))
    held = {train: [hold.bound for hold in holds[train] if hold.source in later and hold.binds] for train in freed}
    solved = _begin_within(held, scenario.originals, optima, engine)

    def wait() -> dict[str, Energy]:
        # Rounding is left out of the headline, so it must not claim what the grid forbids.
        least = _on_the_grid(solved(), held, scenario, engine) if source == "rounding" else solved()
        return _with_twins(least, scenario)

    return wait


def _with_twins(least: Trajectories, scenario: Scenario) -> dict[str, Energy]:
    """The energy of these trains, and of those that repeat them."""
    return {
        train: energy_with_standing(least[original].for_twin(scenario.journeys[train], offset))
        for train, (original, offset) in scenario.twins.items()
        if original in least
    }


def _alone_if_in_the_way(optimum: Optimum) -> Energy | None:
    """The energy of the trains alone, if the plan loses some and the timetable as written breaks a separation."""
    before, after = optimum.scheduled.energy, optimum.plan.energy
    loses = after.drawn > before.drawn or after.after_feedback > before.after_feedback
    if not (loses and optimum.alone):
        return None
    broken = tight_separations(optimum.task.order, optimum.scheduled.trajectories, -IN_CONFLICT)
    spared = sum(optimum.plan.spared.values(), Energy())
    return total_with_standing(optimum.alone.values()) - spared if broken else None


def _frees(source: Source, holds: list[Hold]) -> bool:
    if source == "rounding":
        return any(hold.leaves_room for hold in holds)
    return any(hold.binds for hold in holds if hold.source == source)


def _holds(journey: Journey, calls: list[RelaxedCall], timetable: Timetable) -> Iterator[Hold]:
    for index, entry in enumerate(calls):
        call, arrives, departs = entry.call, entry.arrival_window, entry.departure_window
        arrival, departure, leeway = journey.arrival(index), journey.departure(index), timetable.leeway(call)
        source: Source = "ends" if index in (0, len(calls) - 1) else "running_times"
        for moment, time, window in ((arrival, call.arrival, arrives), (departure, call.departure, departs)):
            if window:
                yield Hold(source, Bound(moment, None, time - leeway, time + leeway, "time as written"), window)
        if call.stops and arrives and departs:
            dwell, (least, most) = call.departure - call.arrival, call.allowed_dwell
            allowed = max(least, departs[0] - arrives[1]), min(most, departs[1] - arrives[0])
            bound = Bound(departure, arrival, dwell - 2 * leeway, dwell + 2 * leeway, "dwell as written")
            yield Hold("dwells", bound, allowed)


def _begin_within(
    held: Mapping[str, list[Bound]], journeys: Mapping[str, Journey], optima: Trajectories, engine: Engine
) -> Callable[[], dict[str, Trajectory]]:
    """Waits for each train's optimum within its rules and these bounds. One that cannot keep both is left out."""
    known = {train: optima[train] for train in held if train in optima and _keeps(optima, held[train])}
    rest = {train: journeys[train] for train in held if train not in known}
    bounds = [bound for train in rest for bound in (*relaxed(rest[train]), *held[train])]
    solved = begin_alone(engine, rest, bounds, STAGE)

    def wait() -> dict[str, Trajectory]:
        driving = solved()
        unable = {bound.moment.train for bound in driving.misses()}
        return known | {train: path for train, path in driving.trajectories.items() if train not in unable}

    return wait


def _on_the_grid(
    optima: Trajectories, held: Mapping[str, list[Bound]], scenario: Scenario, engine: Engine
) -> dict[str, Trajectory]:
    """These trains' optima with their departures on the grid, within the same bounds. One that has none is left out."""
    off_grid = {train: path for train, path in optima.items() if any(grid_departures(path.journey))}
    if not off_grid:
        return dict(optima)
    task = Task(scenario.unlinked(path.journey.train for path in off_grid.values()), [])
    bounds = [*task.bounds, *(bound for train in off_grid for bound in held[train])]
    driving = ToTheGrid(task, drive(engine, task.scenario.journeys, bounds, STAGE), engine).nearest()
    unable = {bound.moment.train for bound in driving.misses()}
    return {train: path for train, path in {**optima, **driving.trajectories}.items() if train not in unable}


def _keeps(trajectories: Trajectories, bounds: list[Bound]) -> bool:
    times = times_of(moments_of(bounds), trajectories)
    return all(bound.miss(times) <= TIME_TOLERANCE for bound in bounds)
