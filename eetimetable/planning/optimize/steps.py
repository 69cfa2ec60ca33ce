"""Single-train and multi-train trajectory optimisation (Wang's thesis, section 5.3)."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from eetimetable.control.engine import Engine
from eetimetable.planning.by_curves import drive_by_curves, suits_curves
from eetimetable.planning.driving import Driving, begin_driving, drive
from eetimetable.planning.joint import BROKEN, drive_in_order
from eetimetable.planning.optimize.pressed import by_themselves, pressing_trains
from eetimetable.planning.optimize.task import Task
from eetimetable.planning.plan import for_twins
from eetimetable.planning.spans import with_seams
from eetimetable.railway.bound import Bound
from eetimetable.railway.journey import Journey

TOGETHER = "Optimising trains together"
NOT_APART = "The trains cannot be kept apart in their scheduled order, within their windows."


def begin_stto(task: Task, engine: Engine) -> Callable[[], Driving]:
    """Sets the workers going on each train's optimum alone in its windows. What it returns waits for them."""
    scenario = task.scenario
    # With patterns, MTTO starts anew from their representatives, so only the driving of the originals is needed.
    folded = scenario.timetable.has_kept_patterns
    journeys, bounds = (
        (scenario.originals, task.bounds_of(scenario.originals)) if folded else (scenario.journeys, task.bounds)
    )
    solved = begin_alone(engine, journeys, bounds, "Optimising each train alone", task.keep_times)

    def wait() -> Driving:
        alone = solved()
        alone.require_kept()
        return Driving(for_twins(scenario, alone.trajectories)) if folded else alone

    return wait


def begin_alone(
    engine: Engine, journeys: Mapping[str, Journey], bounds: Sequence[Bound], stage: str, fixed: bool = False
) -> Callable[[], Driving]:
    """As `begin_driving` without separations, but by the curves where those are quicker. `fixed` times need none."""
    if not fixed and suits_curves(journeys, engine):
        return partial(drive_by_curves, engine, journeys, bounds, [], stage)
    return begin_driving(engine, journeys, bounds, stage)


def mtto(task: Task, engine: Engine, alone: Driving | None = None) -> Driving:
    """The optimum that keeps the order of trains, but not yet the grid. Raises InfeasibleError.

    A coarse mesh finds the separations that matter. The full one follows, unless rounding the times will bring it.
    Trains that no separation touches stay as they are `alone`, if that is at hand.
    """
    journeys, bounds = task.scenario.journeys, task.bounds
    is_rounded = bool(task.grid or task.whole_seconds)
    if not task.keep_times and suits_curves(journeys, engine):
        start = alone.trajectories if alone else None
        by_curves = drive_by_curves(engine, journeys, bounds, task.order, TOGETHER, start, coarse=is_rounded)
        if not by_curves.misses():
            return by_curves
        bounds = list(by_curves.bounds)
        alone = None
    elif task.scenario.timetable.has_kept_patterns:
        alone = None  # that is of all trains, and this task of one for each pattern
    if engine.settings.method == "collocation":
        sketch = drive_in_order(engine, journeys, bounds, task.order, TOGETHER, coarse=True, previous=alone)
        if pressing := pressing_trains(sketch):
            exactly = partial(drive, engine, stage=TOGETHER, hard_rules=True)
            by_themselves(exactly, sketch, pressing).require_kept(NOT_APART)
            sketch = with_seams(exactly, sketch, sketch.bounds, pressing) if is_rounded else sketch
        if is_rounded and not sketch.misses(BROKEN):
            return sketch
        bounds = list(sketch.bounds)
    together = drive_in_order(engine, journeys, bounds, task.order, TOGETHER, hard_rules=True, previous=alone)
    together.require_kept(NOT_APART)
    return together
