"""Comparing rule-based driving with optimal control."""

from __future__ import annotations

from functools import partial
from typing import Unpack

from eetimetable.api.arguments import checked
from eetimetable.api.core import ScenarioLike, inputs_of, load_stopping_everywhere
from eetimetable.api.options import Options, open_engine, solver_summary, time_limit_check
from eetimetable.api.plans import PlanResult, plan_tables
from eetimetable.api.result import DataFrame, Field, Tables
from eetimetable.api.scenario_files import scenario_files
from eetimetable.choices import GENERATIONS, SEARCH_SECONDS
from eetimetable.errors import require
from eetimetable.planning.battery.shortfalls import warn_of_low_batteries
from eetimetable.planning.power.strategies.compare import compare_strategies
from eetimetable.planning.power.strategies.genetic import Limits
from eetimetable.report.documents.power import power_table
from eetimetable.report.documents.strategies import miss_table, mix_table, strategies_summary, strategy_table
from eetimetable.report.html.page import strategies_page
from eetimetable.report.html.strategies import strategy_figure
from eetimetable.report.html.subject import Subject
from eetimetable.report.notebook import PlotlyFigure, plotly_figure
from eetimetable.report.overview.strategies import strategies_overview
from eetimetable.report.parts import Overview


class StrategiesResult(PlanResult):
    """Rule-based driving beside optimal control. Its energy, conflicts and trajectories are those of the best mix."""

    net_kwh = Field[float]()
    best_single = Field[str | None]()  # None if no single strategy keeps time without adding a conflict
    strategies: DataFrame
    misses: DataFrame
    segments: DataFrame

    def plot_strategies(self) -> PlotlyFigure:
        """The energy of each strategy, of their best mix and of optimal control."""
        return plotly_figure(strategy_figure(self._subject))

    def _overview(self) -> Overview:
        return strategies_overview(self.summary)


@checked
def strategies(
    scenario: ScenarioLike, *, seed: int = 0, generations: int = GENERATIONS, **options: Unpack[Options]
) -> StrategiesResult:
    """Compares the six rule-based strategies, their best mix and optimal control, on the scheduled times.

    `time_limit` is that of the search for the mix alone, two minutes unless given.
    """
    seconds = options.pop("time_limit", None)
    require((generations >= 0, f"{generations} is no number of generations.", "Give 0 or more."))
    require(time_limit_check(seconds))
    limits = Limits(seed, generations, seconds or SEARCH_SECONDS)
    with open_engine(options) as engine:
        comparison = compare_strategies(scenario := load_stopping_everywhere(scenario), engine, limits)
    document, plan = strategies_summary(comparison) | solver_summary(engine), comparison.mix.plan
    warn_of_low_batteries(plan)
    tables: Tables = {
        "strategies": partial(strategy_table, document),
        "misses": partial(miss_table, document),
        "segments": partial(mix_table, document),
        **plan_tables(plan),
        "power": power_table(plan),
    }
    subject = Subject(document, plan, {"before": "Optimal control", "after": "Best mix of rules"}, comparison.optimal)
    files = scenario_files(scenario)
    return StrategiesResult(subject, strategies_page, scenario, tables, files, inputs_of(scenario))
