"""Drives a large timetable by its runs' energy curves, and leaves to the solver only the trains that need it.

A city's day makes a few distinct runs very many times. Their curves give the times. A train is solved whole, with
those around it (MTTO), only where the curves leave a bound broken, or where shaping its runs would save enough.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from eetimetable.control.engine import Engine
from eetimetable.motion.trajectory import Trajectory
from eetimetable.planning.driving import Driving
from eetimetable.planning.duals import Duals
from eetimetable.planning.joint import BROKEN, drive_in_order
from eetimetable.planning.network.least_energy import CurveTimes
from eetimetable.planning.shaping import MOST_TRAINS, runs_to_shape, trains_worth_shaping, whole_trains
from eetimetable.planning.standing import standing_prices
from eetimetable.railway.bound import Bound
from eetimetable.railway.journey import Journey
from eetimetable.railway.steps import Mask
from eetimetable.railway.units import TIME_TOLERANCE
from eetimetable.signalling.separation import Precedence, Trajectories, tight_separations

# Curves pay from so many runs on, if each distinct one is made so many times. A curve takes about a dozen solves.
LEAST_RUNS = 1400
LEAST_REPEATS = 12
# Few timetables take more than six rounds. They end once no more than this share of the trains still moves.
MOST_ROUNDS = 12
UNSETTLED_ALLOWED = 0.005
# In seconds. Separations with less to spare are kept along with a broken one, which mostly spares another round.
NEARBY = 3.0
# If the solver still misses a bound after so many attempts with more and more trains, it gets them all.
MOST_ATTEMPTS = 3
ON_THE_CURVES = "time on the curves"


def suits_curves(journeys: Mapping[str, Journey], engine: Engine) -> bool:
    """Whether the journeys repeat their runs so often that curves are quicker than solving each train."""
    if not engine.for_energy or engine.settings.method != "collocation":
        return False
    runs = [run.digest for journey in journeys.values() for run in journey.runs]
    return len(runs) >= max(LEAST_RUNS, LEAST_REPEATS * len(set(runs)))


def drive_by_curves(
    engine: Engine,
    journeys: Mapping[str, Journey],
    bounds: Sequence[Bound],
    order: Sequence[Precedence],
    stage: str,
    start: Trajectories | None = None,
    coarse: bool = False,
) -> Driving:
    """As `drive_in_order`, from the times of `start` if there are any. Check whether it misses a bound.

    With `coarse`, the trajectories are good for finding times, but not fit to be handed out.
    """
    standing = [bound for journey in journeys.values() for bound in standing_prices(journey)]
    times = CurveTimes(engine, journeys, [*bounds, *standing], start)
    sketch, tight = _settle(times, order, stage)
    binding = times.duals()
    kept = [bound for bound, spare in tight.items() if bound in binding or spare < TIME_TOLERANCE]
    sketched = Driving(sketch, [*bounds, *kept], times.marginals(), partial(_by_train, binding, times))
    missed = times.network.misses(sketch, TIME_TOLERANCE)
    free = runs_to_shape(times, missed, tight)
    if coarse and not free.any():
        return sketched.on(times.network)

    def asked(free: Mask) -> list[Bound]:
        """The bounds for the solver. It needs none between the ends of runs that are held."""
        network, arcs = times.network, times.network.arcs.only(slice(len(bounds)))
        may_move = np.append(free[network.run] | network.in_mid_run, False)
        rows = np.flatnonzero(may_move[arcs.source] | may_move[arcs.target]).tolist()
        return [*(bounds[row] for row in rows), *kept, *times.fixed_ends(~free, ON_THE_CURVES)]

    previous = replace(sketched, bounds=asked(np.zeros_like(free))) if coarse else None
    for attempt in range(MOST_ATTEMPTS + 1):
        free |= attempt == MOST_ATTEMPTS or free.mean() > MOST_TRAINS
        driving = drive_in_order(engine, journeys, asked(free), order, stage, not coarse, coarse, previous)
        separations = [bound for bound in driving.bounds if bound.separates]
        if free.all() or not (missed := driving.misses(BROKEN if order else TIME_TOLERANCE)):
            break
        free |= whole_trains(times.network, missed, [*tight, *separations])

    def on_runs(chosen: Mask, prices: Mapping[Bound, float]) -> dict[Bound, float]:
        runs = times.network.run[times.network.nodes(bound.moment for bound in prices)]
        return dict(compress(prices.items(), chosen[runs]))

    def duals() -> list[Duals]:
        solved = {b: dual for own, _ in driving.duals() for b, dual in own.items() if b.reason != ON_THE_CURVES}
        return _by_train(on_runs(~free, binding) | on_runs(free, solved), times)

    found = replace(driving, bounds=[*bounds, *separations], duals=duals)
    return found if order else found.on(times.network)


def _settle(
    times: CurveTimes, order: Sequence[Precedence], stage: str
) -> tuple[dict[str, Trajectory], dict[Bound, float]]:
    """Improves the times until they stay and keep the order. Returns their sketch, and the separations near binding."""
    known: set[Bound] = set()
    last_missed, hopeless_rounds = 0.0, 0
    for _ in range(MOST_ROUNDS):
        times.improve(stage)
        if not order and times.unsettled.mean() > UNSETTLED_ALLOWED:
            continue
        sketch = times.sketch()
        tight = tight_separations(order, sketch, NEARBY)
        broken = [bound for bound, spare in tight.items() if spare < -BROKEN]
        in_conflict = {train for bound in broken for train in bound.trains}
        new = [bound for bound in tight if bound not in known and not in_conflict.isdisjoint(bound.trains)]
        missed = -sum(tight[bound] for bound in broken)
        is_stuck = not new and missed > last_missed / 2  # what is still broken, the curves cannot keep
        # If the solver is to get all trains anyway, further rounds on the curves are wasted.
        hopeless_rounds = hopeless_rounds + 1 if trains_worth_shaping(times).mean() > MOST_TRAINS else 0
        if hopeless_rounds > 1 or (times.unsettled.mean() <= UNSETTLED_ALLOWED and (not broken or is_stuck)):
            return sketch, tight
        known.update(new)
        times.add(new)
        times.unsettle(in_conflict)
        last_missed = missed
    sketch = times.sketch()
    return sketch, tight_separations(order, sketch, NEARBY)


def _by_train(duals: Mapping[Bound, float], times: CurveTimes) -> list[Duals]:
    grouped: dict[str, dict[Bound, float]] = defaultdict(dict)
    for bound, dual in duals.items():
        grouped[bound.moment.train][bound] = dual
    marginals, journeys = times.marginals(), times.network.journeys
    worth = {train: 2 * sum(map(abs, marginals[train])) * journeys[train].train.stands_for for train in grouped}
    return [
        Duals(own, frozenset(bound for bound, dual in own.items() if abs(dual) > worth[train]))
        for train, own in grouped.items()
    ]
