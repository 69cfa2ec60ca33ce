"""The lower bound: the least energy after feedback of each train alone in its windows, whatever method drove the plan.

It never looks at the plan's energy, so a plan that lies clearly below it shows a defect in the one or the other.
"""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from math import inf

from eetimetable.control.engine import Engine
from eetimetable.errors import SolverError
from eetimetable.motion.trajectory import Energy
from eetimetable.planning.optimize.optimum import Candidate
from eetimetable.planning.optimize.steps import begin_alone
from eetimetable.planning.optimize.task import Task
from eetimetable.planning.plan import Plan, for_twins
from eetimetable.planning.standing import energy_with_standing, total_with_standing
from eetimetable.railway.journey import Journey
from eetimetable.railway.requests import never_stopping, with_request_stops
from eetimetable.railway.scenario import Scenario
from eetimetable.railway.units import KWH, TIME_TOLERANCE
from eetimetable.signalling.separation import Trajectories

STAGE = "Finding the lower bound"
# The bound is solved on a mesh, which errs upwards. This share of the energy drawn and fed back is the accuracy that
# energies are held to; a plan further below the bound is clearly below it.
ACCURACY = 2e-3
# In joules, for trains that all but roll: energies are printed to this.
LEAST_TOLERANCE = 0.01 * KWH
# Before a plan is refused, the bound is solved again on a mesh this much finer, and without least speeds.
FINER = 4


def lower_bound_for(best: Candidate, each_alone: Task, alone: Trajectories, engine: Engine, any_track: bool) -> Energy:
    """`alone` solves the task `each_alone`. With `any_track` the bound holds for every choice of tracks."""
    widest = on_any_track(each_alone.scenario) if any_track else each_alone.scenario
    if with_request_stops(widest.timetable):  # no mix of stopping and passing takes less than always passing may
        widest = widest.unlinked(map(never_stopping, widest.timetable.trains))
    if widest is each_alone.scenario:
        return lower_bound(each_alone, best.task, best.plan, engine, alone)
    return lower_bound(Task(widest, [], each_alone.keep_times), best.task, best.plan, engine)


def lower_bound(written: Task, solved: Task, plan: Plan, engine: Engine, alone: Trajectories | None = None) -> Energy:
    """Of the trains of `written`. Raises SolverError if `plan`, the answer to `solved`, is clearly below it.

    `alone` spares the solving where the engine's method is the best: it is that engine's optimum of each train.
    """
    best = replace(engine.settings, method="collocation", subsection=inf)
    known = alone if best == engine.settings else None
    finer = replace(best, fineness=best.fineness * FINER, may_crawl=True)
    # A plan may miss a rule by the tolerance, which next to the minimum running time is worth a per cent or more.
    for settings, ease in ((best, 0.0), (finer, 0.0), (finer, TIME_TOLERANCE)):
        exact = copy(engine)  # shares the workers, the time limit and all that was solved
        exact.settings = settings
        least = dict(known or for_twins(written.scenario, _alone(written, written.scenario.originals, exact, ease)))
        for train, path in _alone(solved, _laid_otherwise(written, solved, plan), exact, ease).items():
            least[train] = min(least[train], path, key=lambda path: energy_with_standing(path).after_feedback)
        bound, known = total_with_standing(least.values()), None
        tolerance = max(ACCURACY * (bound.drawn + bound.regenerated), LEAST_TOLERANCE)
        if plan.energy.after_feedback >= bound.after_feedback - tolerance:
            return bound
    raise SolverError(
        f"The optimised timetable failed verification: its {plan.energy.after_feedback / KWH:.2f} kWh are below "
        f"the lower bound of {bound.after_feedback / KWH:.2f} kWh. This is a defect of eetimetable, not of the input."
    )


def on_any_track(scenario: Scenario) -> Scenario:
    """Without the speed limits of station tracks, so that the bound holds whichever tracks the trains are given.

    Stops to give way need no such care: a train that may pass may also slow down to a stand.
    """
    lines = scenario.infrastructure.lines
    if not any(station.track_limits for line in lines for station in line.stations):
        return scenario
    lines = tuple(replace(line, stations=tuple(replace(s, track_limits=()) for s in line.stations)) for line in lines)
    return replace(scenario, infrastructure=replace(scenario.infrastructure, lines=lines))


def _laid_otherwise(written: Task, solved: Task, plan: Plan) -> dict[str, Journey]:
    """The trains that meet other limits in the plan, such as one whose new times miss a temporary speed limit."""
    journeys = {}
    for train, path in plan.trajectories.items():
        runs = path.journey.runs
        if [run.digest for run in runs] != [run.digest for run in written.scenario.journeys[train].runs]:
            journeys[train] = replace(solved.scenario.journeys[train], runs=runs)
    return journeys


def _alone(task: Task, journeys: Mapping[str, Journey], engine: Engine, ease: float) -> Trajectories:
    """The optimum of each of these trains, if its rules are `ease` seconds wider to either side."""
    bounds = task.bounds_of(journeys)
    if ease:
        bounds = [bound._replace(low=bound.low - ease, high=bound.high + ease) for bound in bounds]
    return begin_alone(engine, journeys, bounds, STAGE, task.keep_times)().trajectories
