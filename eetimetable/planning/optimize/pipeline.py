"""The main job, step by step as in sections 5.2 and 5.3 of Wang's thesis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from math import isfinite
from time import monotonic

from eetimetable.control.engine import Engine
from eetimetable.errors import InfeasibleError, OutOfTimeError, SolverError, VerificationError
from eetimetable.planning.battery.reserve import KeepReserves, for_smallest_batteries
from eetimetable.planning.by_curves import suits_curves
from eetimetable.planning.driving import Driving
from eetimetable.planning.optimize.buffers import WantedBuffers
from eetimetable.planning.optimize.by_requests import weigh_request_stops
from eetimetable.planning.optimize.early import offer_early_plans
from eetimetable.planning.optimize.holding import holding_back
from eetimetable.planning.optimize.loop import Aim, Condition, Loop
from eetimetable.planning.optimize.lower_bound import lower_bound_for
from eetimetable.planning.optimize.optimum import Candidate, Optimum
from eetimetable.planning.optimize.saving import Sources
from eetimetable.planning.optimize.screening import require_separable
from eetimetable.planning.optimize.steps import begin_stto
from eetimetable.planning.plan import drive_as_written
from eetimetable.planning.relax import relax
from eetimetable.railway.duties import duties
from eetimetable.railway.scenario import Scenario
from eetimetable.signalling.conflicts import find_conflicts

# The largest share of the time left that is kept back for describing and writing the result.
MOST_TIME_KEPT = 0.3


def optimize(
    scenario: Scenario,
    engine: Engine,
    keep_times: bool = False,
    allow_scheduled_conflicts: bool = False,
    reorder: bool = False,
    aim: Aim | None = None,
    conditions: Sequence[Condition] = (),
    sources: Sources | None = None,
) -> Optimum:
    """The plan of least energy that meets the conditions, or for another aim the best that a search finds from there.

    The reserves of batteries are always among the conditions. Raises InfeasibleError if the trains cannot be kept apart
    within their windows, or meet the conditions. If time runs out, the result is the best verified plan so far.
    Workers begin on the `sources` of the saving as soon as that can be done, unless the plan may need all their time.
    """
    began, is_limited = monotonic(), isfinite(engine.workers.seconds_left())
    engine.tell_saving("no plan yet")
    engine.announce("Relaxing the timetable")
    conditions = [KeepReserves(), *conditions] if duties(scenario.timetable) else conditions
    relaxation = None if keep_times else relax(scenario)
    loop = Loop(drive_as_written(scenario, engine), engine, keep_times, allow_scheduled_conflicts, conditions)
    if is_limited:  # describing and writing a result takes about as long as it took to come this far
        engine.workers.deadline -= min(monotonic() - began, MOST_TIME_KEPT * (engine.workers.deadline - monotonic()))
    alone: Driving | None = None
    try:
        if is_limited:
            offer_early_plans(loop)
        if reorder or not suits_curves(scenario.originals, engine):  # the curves need no start, so the plan goes first
            alone = _while_finding_the_order(loop, begin_stto(loop.each_alone, engine))
            if sources and relaxation and not is_limited:
                with suppress(SolverError):  # it must not cost the plan. Splitting begins again, and says what fails
                    sources.begin(loop.scheduled, relaxation, alone.trajectories)
        _meet_conditions(
            loop, _in_the_best_order(loop, alone) if alone and reorder else _in_the_written_order(loop, alone)
        )
        alone = alone or begin_stto(loop.each_alone, engine)()
        weigh_request_stops(loop)
        if aim:
            loop.pursue(aim)
    except OutOfTimeError:
        loop.cut_short = True
    if not loop.best:
        raise OutOfTimeError("The time limit ran out before a plan was found that keeps every rule.")

    paths, bound = alone and alone.trajectories, None
    try:
        if paths and engine.for_energy:
            bound = lower_bound_for(loop.best, loop.each_alone, paths, engine, any_track=reorder)
    except OutOfTimeError:
        loop.cut_short = True  # the plan could not be held against its bound
    return Optimum.of(
        loop.best,
        scheduled=loop.scheduled,
        relaxation=relaxation,
        for_energy=engine.for_energy,
        alone=paths,
        found=find_conflicts(loop.scheduled.traffic, paths) if paths else [],
        lower_bound=bound,
        timed_out=loop.cut_short,
        for_smallest_batteries=for_smallest_batteries(loop, loop.best),
    )


def _while_finding_the_order(loop: Loop, finish_stto: Callable[[], Driving]) -> Driving:
    """Each train's optimum alone. The workers solve it while this process finds the order of trains."""
    _ = loop.task
    return finish_stto()


def _in_the_written_order(loop: Loop, alone: Driving | None) -> Candidate:
    """The plan of least energy. Trains for which none is found keep their times, if the timetable allows that."""
    try:
        require_separable(loop.task, loop.scheduled)
        try:
            return _with_most_buffers(loop, alone)
        except (InfeasibleError, SolverError) as failure:
            return holding_back(loop, failure)
    except InfeasibleError as error:
        if loop.tolerant or not loop.scheduled.conflicts:
            raise
        advice = (
            f"Conflicts of the timetable as written: {len(loop.scheduled.conflicts)}. `conflicts` lists them, "
            "--reorder looks for another order, and --allow-scheduled-conflicts lets them stay "
            "but adds or worsens none."
        )
        raise InfeasibleError(*error.args, advice, shortfalls=error.shortfalls) from None


def _with_most_buffers(loop: Loop, alone: Driving | None) -> Candidate:
    """Trains that lack their buffer as written get the whole of it wherever that succeeds."""
    buffers = WantedBuffers(loop.task, loop.scheduled)
    while buffers.any_left:
        stricter = loop.task.in_order(buffers.order)
        try:
            require_separable(stricter, loop.scheduled)
            return loop.solve(stricter, alone)
        except (InfeasibleError, VerificationError) as failure:
            buffers.give_up_for(failure.shortfalls)
    return loop.solve(loop.task, alone)


def _in_the_best_order(loop: Loop, alone: Driving) -> Candidate:
    """Never worse than in the written order. Raises InfeasibleError if no order was found that can run."""
    from eetimetable.planning.optimize.reorder import in_another_order

    try:
        written = _in_the_written_order(loop, alone)
    except InfeasibleError as error:
        if other := in_another_order(loop, alone.trajectories, None):
            return other
        cause = "No other order of trains or choice of tracks was found that can run."
        reasons = (line for line in error.args if "--reorder" not in line)
        raise InfeasibleError(cause, *reasons, shortfalls=error.shortfalls) from None
    if not (written.joint or written.plan.conflicts):
        return written
    loop.offer(written, even_if_dearer=True)
    return in_another_order(loop, alone.trajectories, written) or written


def _meet_conditions(loop: Loop, least: Candidate) -> None:
    """Makes the plan of least energy the best. If it fails a condition, that looks for the nearest that does not."""
    if not loop.offer(least, even_if_dearer=True):
        for condition in loop.conditions:
            if not condition.holds(loop, least.plan):
                condition.restore(loop, least)
    if loop.engine.for_energy or not loop.best:
        loop.offer_as_written()
    if not loop.best:
        raise InfeasibleError(
            "Times were found that keep the batteries' reserves, but none that keep the mean delay as well.",
            "Leave out --keep-punctuality, or give the units more charge.",
        )
