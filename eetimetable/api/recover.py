"""Recovery from delays."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Unpack, get_args

from eetimetable.api.arguments import checked
from eetimetable.api.core import ScenarioLike, inputs_of, load_stopping_everywhere
from eetimetable.api.options import Options, open_engine, solver_summary
from eetimetable.api.plans import PlanResult, plan_tables
from eetimetable.api.result import DataFrame, Field, PathLike
from eetimetable.api.scenario_files import scenario_files
from eetimetable.choices import DELAY_WEIGHT, Policy
from eetimetable.errors import InfeasibleError, InputError, Mistake, OutOfTimeError, SolverError, warn
from eetimetable.planning.battery.shortfalls import warn_of_low_batteries
from eetimetable.planning.crawls import warn_of_crawls
from eetimetable.planning.recover import pipeline as recovering
from eetimetable.planning.recover.outcome import Recovery
from eetimetable.railway.scenario import Scenario
from eetimetable.railway.units import KWH
from eetimetable.report.documents.public import add_public_times
from eetimetable.report.documents.recovery import comparison_entry, envelopes_text, recovery_summary
from eetimetable.report.html.page import recovery_page
from eetimetable.report.html.recovery import delay_figure
from eetimetable.report.html.subject import AS_WRITTEN, Subject
from eetimetable.report.notebook import PlotlyFigure, plotly_figure
from eetimetable.report.overview.recovery import recovery_overview
from eetimetable.report.parts import Overview
from eetimetable.scenario.disturbance import read_disturbance
from eetimetable.scenario.doubts import limit_in_words
from eetimetable.scenario.recovered import due_journey, recovered_scenario

POLICIES: tuple[Policy, ...] = get_args(Policy)
LARGEST_WEIGHT = 1000.0  # kWh for each second


class RecoverResult(PlanResult):
    """A plan after delays. Its `scenario` has the new times."""

    delay_s = Field[float]()  # at the last stations, summed over the trains
    extra_energy_kwh = Field[float]()
    policy = Field[Policy]()
    status = Field[str]()
    events: DataFrame

    def plot_delays(self) -> PlotlyFigure:
        """The delay of the affected trains at each of their calls."""
        return plotly_figure(delay_figure(self._subject))

    def _overview(self) -> Overview:
        return recovery_overview(self.summary, self.table("events"))


@checked
def recover(
    scenario: ScenarioLike,
    delays: Iterable[str] = (),
    *,
    disturbance: PathLike | None = None,
    policy: Policy = "joint",
    keep_order: bool = False,
    delay_weight: float = DELAY_WEIGHT,
    compare: bool = False,
    strategies: Iterable[str] = (),
    **options: Unpack[Options],
) -> RecoverResult:
    """A verified plan after delays, each as "TRAIN@STATION=SECONDS", and after what a disturbance file describes.

    Each of `strategies` is "TRAIN=NAME", or "TRAIN@STATION=NAME" for the run that ends there.
    `delay_weight` is in kWh for each second of delay.
    """
    scenario, file = load_stopping_everywhere(scenario), Path(disturbance) if disturbance else None
    if not 0 < delay_weight <= LARGEST_WEIGHT:
        raise InputError(Mistake(f"{delay_weight} is no weight for delay.", "Give more than 0 and at most 1000 kWh/s."))
    disturbed = read_disturbance(scenario, file, list(delays), list(strategies))
    policies = _policies(scenario, policy, compare, bool(disturbed.strategies))
    found: dict[Policy, Recovery] = {}
    failed: dict[Policy, str] = {}
    with open_engine(options) as engine:
        baseline = recovering.baseline(scenario, engine)
        for each in policies:
            try:
                found[each] = recovering.recover(baseline, disturbed, engine, each, delay_weight * KWH, keep_order)
            except (InfeasibleError, SolverError) as error:
                if each == policy or isinstance(error, OutOfTimeError):
                    raise
                failed[each] = str(error)

    for line, limit in found[policy].situation.idle_limits():
        warn(f"{limit_in_words(line, limit)} binds no train. Check its speed, place, direction and hours.")
    trains = {train for recovery in found.values() for train in recovery.involved}
    documents = {each: recovery_summary(recovery, trains) for each, recovery in found.items()}
    document = documents[policy]
    document |= solver_summary(engine)
    scheduled, plan = found[policy].plans(trains)
    warn_of_crawls(plan.crawls)
    warn_of_low_batteries(plan)
    if compare:
        document["comparison"] = [
            comparison_entry(documents[each]) if each in found else {"policy": each, "error": failed[each]}
            for each in POLICIES
            if each in policies
        ]
    repeats = found[policy].situation.repeats
    new = recovered_scenario(scenario, plan.scenario, repeats)
    due = [due_journey(scenario, repeats[train.id]).train for train in new.timetable.trains]
    add_public_times(document, due, new.timetable.trains)
    files = scenario_files(new)
    files["envelopes.jsonl"] = partial(envelopes_text, plan)
    others = {"before": document["scheduled_conflicts"], "hindered": document["hindrances"]}
    names = {"before": AS_WRITTEN, "after": "Recovered"}
    subject = Subject(document, plan, names, scheduled, others, disturbance=disturbed)
    inputs = [*inputs_of(scenario), *filter(None, [file])]
    return RecoverResult(subject, recovery_page, new, plan_tables(plan, scheduled), files, inputs)


def _policies(scenario: Scenario, policy: Policy, compare: bool, has_strategies: bool) -> list[Policy]:
    """The policies to plan by, the chosen one first. Raises InputError if that does not suit the scenario."""
    ruled_out: dict[Policy, str] = {}
    if has_strategies:
        ruled_out["signal-response"] = "A driver who goes by the next aspect cannot keep to a strategy."
    if scenario.infrastructure.signalling.system != "fixed_block":
        ruled_out["signal-response"] = "Under moving block there are no signals to respond to."
    possible = [each for each in POLICIES if each not in ruled_out]
    if policy not in possible:
        raise InputError(Mistake(ruled_out[policy], f"Choose one of {', '.join(possible)}."))
    for left_out, reason in ruled_out.items() if compare else ():
        warn(f"The comparison leaves out {left_out}. {reason}")
    return [policy, *(other for other in possible if compare and other != policy)]
