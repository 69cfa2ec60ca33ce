"""The driving that keeps a list of bounds on the least energy."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import nan

from eetimetable.control.engine import Engine
from eetimetable.motion.trajectory import Trajectory
from eetimetable.planning.causes import infeasible, worst_misses
from eetimetable.planning.decomposition import Decomposition
from eetimetable.planning.duals import Duals
from eetimetable.planning.least_speeds import first_attempt, without_crawling
from eetimetable.planning.network.events import EventNetwork
from eetimetable.planning.standing import AUXILIARIES, standing_prices
from eetimetable.railway.bound import MINIMUM_RUNNING_TIME, Bound
from eetimetable.railway.journey import Journey
from eetimetable.railway.units import TIME_TOLERANCE

# In seconds: what the solver itself may be off by, on top of any tolerance.
SOLVER_NOISE = 1e-3
# The reason of the prices that stand for running through request stops.
ON_REQUEST = "request stop"
# The reasons of bounds that no planner can lift.
NO_RULES = (MINIMUM_RUNNING_TIME, AUXILIARIES, ON_REQUEST)


@dataclass(frozen=True, eq=False)
class Driving:
    """Trajectories, with the bounds that were asked of them and what those cost."""

    trajectories: dict[str, Trajectory]
    bounds: Sequence[Bound] = ()
    # For each run of each train, the joules that one more second saves, at whichever end it saves more.
    known_marginals: Mapping[str, list[float]] = field(default_factory=dict)
    duals: Callable[[], list[Duals]] = list  # of each problem that was solved. A long day has many, and few are read.

    @cached_property
    def network(self) -> EventNetwork:
        return EventNetwork({train: path.journey for train, path in self.trajectories.items()}, self.bounds)

    def on(self, network: EventNetwork) -> Driving:
        """This driving, which is told of a network with the same rules, so that it need not build its own."""
        self.__dict__["network"] = network
        return self

    def without_duals(self) -> Driving:
        """The same driving, which no longer keeps the solved problems alive. Those of a city's day fill a gigabyte."""
        return replace(self, duals=list)

    @property
    def joint_trains(self) -> frozenset[str]:
        """The trains that a separation ties to another."""
        return frozenset(train for bound in self.bounds if bound.separates for train in bound.trains)

    def bound_costs(self) -> dict[Bound, float]:
        """The joules that each second of a rule costs. Rules that together leave no room at all are left out."""
        return {
            bound: abs(dual)
            for of_bounds, without_room in self.duals()
            for bound, dual in of_bounds.items()
            if bound not in without_room and bound.reason not in NO_RULES
        }

    def marginals(self) -> dict[str, list[float]]:
        """The `known_marginals`, and nan for the other trains."""
        paths = self.trajectories.items()
        return {train: self.known_marginals.get(train) or [nan] * len(path.profiles) for train, path in paths}

    def misses(self, tolerance: float = TIME_TOLERANCE) -> dict[Bound, float]:
        """The rules that are missed by more than the tolerance, with their seconds."""
        return {bound: seconds for bound, seconds in self._misses.items() if seconds > tolerance + SOLVER_NOISE}

    @cached_property
    def _misses(self) -> dict[Bound, float]:
        return self.network.misses(self.trajectories, SOLVER_NOISE)

    def require_kept(self, preamble: str = "") -> None:
        """Raises InfeasibleError with the worst misses."""
        if misses := self.misses():
            journeys = {train: trajectory.journey for train, trajectory in self.trajectories.items()}
            raise infeasible(worst_misses(misses, journeys), preamble)


def drive(
    engine: Engine,
    journeys: Mapping[str, Journey],
    bounds: Sequence[Bound],
    stage: str,
    hard_rules: bool = False,
    coarse: bool = False,
) -> Driving:
    """Bounds that cannot be kept are missed by as little as may be. With `hard_rules`, only separations are.

    With `coarse`, runs of several trains get a coarse mesh: good for finding times, but not fit to be handed out.
    """
    return begin_driving(engine, journeys, bounds, stage, hard_rules, coarse)()


def begin_driving(
    engine: Engine,
    journeys: Mapping[str, Journey],
    bounds: Sequence[Bound],
    stage: str,
    hard_rules: bool = False,
    coarse: bool = False,
) -> Callable[[], Driving]:
    """Sets the workers going on `drive`. What it returns waits for them."""
    for_energy = engine.settings.objective == "energy"
    standing = [bound for journey in journeys.values() for bound in standing_prices(journey)] if for_energy else []
    network = EventNetwork(journeys, [*bounds, *standing])
    groups = Decomposition(network)
    problems = [first_attempt(problem) for problem in groups.problems(engine.settings, hard_rules, coarse)]
    solutions = engine.begin(problems, stage)

    def wait() -> Driving:
        solved = without_crawling(problems, solutions(), engine, stage)
        marginals = groups.marginals(solved) if for_energy else {}
        return Driving(groups.trajectories(solved), bounds, marginals, partial(groups.duals, solved)).on(network)

    return wait
