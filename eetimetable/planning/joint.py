"""Draws in separations, and with them trains, until all of an order of trains is kept."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from eetimetable.control.engine import Engine
from eetimetable.errors import SolverError
from eetimetable.partition import partition
from eetimetable.planning.decomposition import within_problems
from eetimetable.planning.driving import Driving, drive
from eetimetable.planning.duals import Duals
from eetimetable.planning.spans import Solve, drive_in_spans
from eetimetable.railway.bound import Bound
from eetimetable.railway.journey import Journey
from eetimetable.signalling.separation import Precedence, tight_separations

# In seconds. A separation counts as broken beyond the first, which leaves most of the tolerance for rounding the times.
# Those within the second of breaking are constrained along with it, which mostly spares the solver another round.
BROKEN = 0.02
NEARBY = 30.0
# Each round adds a separation at least, and few timetables take more than ten.
MOST_ROUNDS = 60
# In seconds. A coarse mesh may miss a bound by so much although the full one keeps it, so that does not end the rounds.
COARSE_ERROR = 0.5


def drive_in_order(
    engine: Engine,
    journeys: Mapping[str, Journey],
    bounds: Iterable[Bound],
    order: Sequence[Precedence],
    stage: str,
    hard_rules: bool = False,
    coarse: bool = False,
    previous: Driving | None = None,
) -> Driving:
    """As `drive`. The result's bounds include the separations that it needed. Check whether it misses any.

    Trains whose bounds are as in a `previous` driving of these journeys keep their trajectories from it.
    """
    known = dict.fromkeys(bounds)
    solve = partial(drive, engine, stage=stage, hard_rules=hard_rules, coarse=coarse)
    driving = _drive_again(solve, previous, list(known)) if previous else drive_in_spans(solve, journeys, list(known))
    for _ in range(MOST_ROUNDS):
        engine.workers.seconds_left()  # raises if there are none
        tight = tight_separations(order, driving.trajectories, NEARBY)
        broken = [bound for bound, spare in tight.items() if spare < -BROKEN and bound not in known]
        if not broken or (hard_rules and driving.misses()) or (coarse and driving.misses(COARSE_ERROR)):
            return driving
        in_conflict = {train for bound in broken for train in bound.trains}
        within = within_problems(driving.network, tight, beside=broken)  # these make no problem larger
        known |= dict.fromkeys(bound for bound in tight if bound in within or in_conflict.issuperset(bound.trains))
        driving = _drive_again(solve, driving, list(known))
    raise SolverError(f"Conflicts remain after {MOST_ROUNDS} rounds of joint optimisation.")


def _drive_again(solve: Solve, previous: Driving, bounds: Sequence[Bound]) -> Driving:
    """Only the trains whose bounds have changed, and those tied to them, are solved again."""
    changed = {train for bound in set(bounds).symmetric_difference(previous.bounds) for train in bound.trains}
    if not changed:
        return replace(previous, bounds=bounds)
    ties = ((bound.since.train, bound.moment.train) for bound in bounds if bound.since)
    groups = [group for group in partition(previous.trajectories, ties) if not changed.isdisjoint(group)]
    affected = {train for group in groups for train in group}
    journeys = {train: path.journey for train, path in previous.trajectories.items() if train in affected}
    new = drive_in_spans(solve, journeys, [bound for bound in bounds if bound.moment.train in affected])
    old_duals, new_duals = previous.duals, new.duals

    def duals() -> list[Duals]:
        kept = (own for own in old_duals() if next(iter(own.of_bounds)).moment.train not in affected)
        return [*kept, *new_duals()]

    marginals = {**previous.known_marginals, **new.known_marginals}
    return Driving(previous.trajectories | new.trajectories, bounds, marginals, duals)
