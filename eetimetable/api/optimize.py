"""The main job: optimising a timetable."""

from __future__ import annotations

from functools import partial
from math import inf
from typing import TYPE_CHECKING, Literal, Unpack

from eetimetable.api.aims import aim_for, aim_summary, expected_summary
from eetimetable.api.arguments import checked
from eetimetable.api.core import ScenarioLike, inputs_of, load
from eetimetable.api.delays import DelayOptions
from eetimetable.api.options import Options, open_engine, solver_summary
from eetimetable.api.plans import PlanResult, plan_tables
from eetimetable.api.result import DataFrame, Field, PathLike
from eetimetable.api.scenario_files import scenario_files
from eetimetable.api.year import year_of
from eetimetable.choices import HIGHEST_ORDER, USUAL_ORDER, Method, Objective
from eetimetable.control.engine import Engine
from eetimetable.control.problem import Settings
from eetimetable.errors import SolverError, require
from eetimetable.planning.battery.shortfalls import warn_of_unheeded_batteries
from eetimetable.planning.crawls import warn_of_crawls
from eetimetable.planning.optimize import pipeline
from eetimetable.planning.optimize.buffers import warn_of_missed_buffers
from eetimetable.planning.optimize.optimum import Optimum
from eetimetable.planning.optimize.saving import Sources, Split
from eetimetable.planning.optimize.task import warn_of_rules_broken_as_written
from eetimetable.planning.optimize.tradeoff import tradeoff as trade_off
from eetimetable.planning.repair.pipeline import repaired, with_repair
from eetimetable.planning.simulate.days import RandomDays
from eetimetable.railway.public import public_times
from eetimetable.railway.scenario import Scenario
from eetimetable.report.documents.reliability import punctuality_summary
from eetimetable.report.documents.saving import saving_summary
from eetimetable.report.documents.summary import optimum_summary, percent, tradeoff_summary
from eetimetable.report.documents.trajectories import switching_table
from eetimetable.report.html.page import optimum_page, optimum_subject
from eetimetable.report.html.times import supplement_parts
from eetimetable.report.notebook import PlotlyFigure, plotly_figure
from eetimetable.report.overview.optimum import optimum_overview
from eetimetable.report.parts import Overview
from eetimetable.scenario.public import keeping_public_times, warn_if_all_times_are_kept

if TYPE_CHECKING:
    from eetimetable.planning.optimize.punctuality.search import DelayCheck

# On fewer random days, chance would decide whether a timetable keeps its punctuality.
FEWEST_DAYS = 100


class OptimizeResult(PlanResult):
    """An optimised timetable, which is its `scenario`. Only the four-stage method gives `switching_points`."""

    scheduled_energy_kwh = Field[float]()
    saving_pct = Field[float]()
    lower_bound_kwh = Field[float | None]()  # None if time ran out, or the objective is not energy
    status = Field[Literal["optimal", "best_found", "time_limit"]]()
    events: DataFrame
    switching_points: DataFrame

    def plot_supplements(self) -> PlotlyFigure:
        """The running time of each run beyond its minimum, as written and optimised."""
        bars, _ = supplement_parts(self._subject)
        return plotly_figure(bars)

    def _overview(self) -> Overview:
        return optimum_overview(self.summary, self.table("events"))


@checked
def optimize(
    scenario: ScenarioLike,
    *,
    keep_times: bool = False,
    allow_scheduled_conflicts: bool = False,
    keep_public_times: bool = False,
    repair: bool = False,
    reorder: bool = False,
    objective: Objective = "energy",
    comfort: float = 0.0,
    method: Method = "collocation",
    subsection_m: float | None = None,
    order: int | None = None,
    tradeoff: bool = False,
    keep_punctuality: bool = False,
    departure_delay_s: float | None = None,
    dwell_delay_s: float | None = None,
    delays: PathLike | None = None,
    days: int | None = None,
    seed: int | None = None,
    threshold_s: float | None = None,
    days_per_year: float | None = None,
    hours_per_day: float | None = None,
    **options: Unpack[Options],
) -> OptimizeResult:
    """Finds the times and the driving that take the least energy, free of conflicts, and verifies them.

    The options of `simulate` add the delays before and after. With `keep_punctuality`, their mean does not grow.
    The objective "cost" is a year's bill: by default 365 days or those of the feed, and for a period 18 hours of each.
    """
    given = load(scenario)
    scenario = keeping_public_times(given) if keep_public_times else given
    if keep_public_times:
        warn_if_all_times_are_kept(scenario.timetable)
    scenario = repaired(with_repair(scenario) if repair else scenario)
    allow_scheduled_conflicts |= scenario.timetable.allow_scheduled_conflicts
    require((not tradeoff or objective != "effort", "The trade-off is of energy, not effort.", "Leave one out."))
    asked = DelayOptions(departure_delay_s, dwell_delay_s, delays, days, seed, threshold_s)
    random_days = _random_days(scenario, asked, keep_punctuality, objective != "effort" and not comfort)
    require(
        (
            objective == "cost" or (days_per_year is None and hours_per_day is None),
            "Only --objective cost weighs a year's energy against its demand charge.",
            "Leave out --days-per-year and --hours-per-day.",
        ),
        (
            objective != "expected-net" or not keep_times,
            "--objective expected-net moves times, and --keep-times keeps them.",
            "Leave one out.",
        ),
    )
    year, is_late = year_of(scenario, days_per_year, hours_per_day), objective == "expected-net"
    is_late |= bool(scenario.timetable.random_delays and scenario.infrastructure.power_supply)
    late_days = random_days or (asked.random_days([scenario]) if is_late else None)
    with open_engine(options, _driving_settings(objective, comfort, method, subsection_m, order)) as engine:
        aim = aim_for(objective, scenario, year, late_days, engine)
        check = random_days and _delay_check(random_days, engine, allow_scheduled_conflicts)
        conditions = [check] if check and keep_punctuality else []
        sources = Sources(engine)
        optimum = pipeline.optimize(
            scenario, engine, keep_times, allow_scheduled_conflicts, reorder, aim, conditions, sources
        )
        document = optimum_summary(optimum)
        if check:
            comparison = check.comparison(optimum, keep_punctuality, keep_punctuality and tradeoff)
            document["punctuality"] = punctuality_summary(comparison)
        if aim:
            document |= aim_summary(aim, optimum, year)
        if late_days and scenario.infrastructure.power_supply:
            document |= expected_summary(aim, optimum, late_days, engine)
        if tradeoff and not keep_punctuality:
            warn_of_unheeded_batteries(scenario.timetable.trains, "The trade-off")
            document["tradeoff"] = tradeoff_summary(trade_off(optimum, engine, allow_scheduled_conflicts))
        document |= saving_summary(optimum, _split_or_reason(optimum, sources))
        if "public_changes" in document:
            is_for_least_energy = objective == "energy" and not comfort
            document["saving_keeping_public_pct"] = (
                _saving_keeping_public(optimum, sources) if is_for_least_energy else None
            )
        document |= solver_summary(engine)

    scheduled, plan = optimum.scheduled, optimum.plan
    if keep_times:
        warn_of_rules_broken_as_written(scheduled)
    warn_of_crawls(plan.crawls)
    warn_of_missed_buffers(optimum.missed_buffers)
    tables = plan_tables(plan, scheduled)
    if method == "four-stage":
        tables["switching_points"] = partial(switching_table, plan)
        document["switching_points"] = switching_table(plan).records()
    optimized = with_repair(plan.scenario, given.timetable.repair)  # the option was for this run, and is no new rule
    if keep_public_times:
        optimized = keeping_public_times(optimized, like=given)
    subject = optimum_subject(document, plan, scheduled, optimum.relaxation)
    inputs = [*inputs_of(scenario), *asked.files]
    return OptimizeResult(
        subject, optimum_page, optimized, tables, scenario_files(optimized), inputs, engine.workers.jobs
    )


def _random_days(scenario: Scenario, asked: DelayOptions, keep: bool, for_energy: bool) -> RandomDays | None:
    """The days on which to compare delays, or None if no option asks for that. Raises InputError."""
    cause = "--keep-punctuality weighs delay against energy alone."
    too_few = keep and asked.days is not None and 0 < asked.days < FEWEST_DAYS
    require(
        (for_energy or not keep, cause, "Leave out --objective effort and --comfort."),
        (not too_few, f"--days {asked.days} is too few to judge punctuality by.", f"Give {FEWEST_DAYS} or more."),
    )
    return asked.random_days([scenario]) if keep or asked.given else None


def _delay_check(days: RandomDays, engine: Engine, tolerant: bool) -> DelayCheck:
    from eetimetable.planning.optimize.punctuality.search import DelayCheck

    return DelayCheck(days, engine, tolerant)


def _split_or_reason(optimum: Optimum, sources: Sources) -> Split | SolverError:
    """The sources of the saving, or else the solver's error: a verified plan is not thrown away for want of them."""
    try:
        return sources.split(optimum)
    except SolverError as error:
        return error


def _saving_keeping_public(optimum: Optimum, sources: Sources) -> float | None:
    """The per cent of energy drawn that can be saved with no new public time, or None if the solver fails at that.

    It is the plan's own saving if that changes none. Otherwise it is of the trains alone, but never above the plan's.
    """
    before, after = optimum.scheduled.energy.drawn, optimum.plan.energy.drawn
    old, new = (plan.scenario.timetable.trains for plan in (optimum.scheduled, optimum.plan))
    if any(public_times(one) != public_times(other) for one, other in zip(old, new, strict=True)):
        try:
            after = max(after, sources.energy_keeping_public_times(optimum).drawn)
        except SolverError:
            return None
    return percent(before - after, before)


def _driving_settings(
    objective: Objective, comfort: float, method: Method, subsection_m: float | None, order: int | None
) -> Settings:
    require(
        (0 <= comfort <= 1e4, f"{comfort} is no weight for comfort.", "Give 0 to 10000."),
        (subsection_m is None or subsection_m >= 10, f"{subsection_m} m is no subsection length.", "Give 10 or more."),
        (subsection_m is None or method != "collocation", "Collocation has no subsections.", "Choose another method."),
        (
            subsection_m is None or method != "pseudospectral",
            "This method refines its own mesh.",
            "Leave out the subsection length.",
        ),
        (order is None or method == "pseudospectral", f"The {method} method has no order.", "Choose pseudospectral."),
        (
            order is None or order in range(2, HIGHEST_ORDER + 1),
            f"{order!r} is no order.",
            f"Give a whole number from 2 to {HIGHEST_ORDER}.",
        ),
    )
    cost: Literal["energy", "effort"] = "effort" if objective == "effort" else "energy"
    return Settings(
        cost,
        float(comfort),
        method=method,
        subsection=float(subsection_m or inf),
        order=int(order or USUAL_ORDER),
        may_crawl=objective == "effort",  # the least effort is to start and stop as gently as the time allows
    )
