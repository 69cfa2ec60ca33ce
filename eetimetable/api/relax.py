"""Checking a scenario, and relaxing its timetable into windows. Neither needs a solver."""

from __future__ import annotations

from functools import partial

from eetimetable.api.arguments import checked
from eetimetable.api.core import ScenarioLike, inputs_of, load_runnable
from eetimetable.api.result import CountField, DataFrame, Field, Result
from eetimetable.api.scenario_files import scenario_files
from eetimetable.planning import relax as relaxing
from eetimetable.planning.sensitivity.effects import effects
from eetimetable.report.documents.assumed import assumed_summary
from eetimetable.report.documents.summary import check_summary, relaxation_summary, window_table
from eetimetable.report.overview.timetable import check_overview, relaxation_overview
from eetimetable.report.parts import Overview
from eetimetable.scenario.value import ScenarioValue


class CheckResult(Result):
    """The size of a scenario that is valid, and in which each train can run its times."""

    scenario: ScenarioValue
    line_count = Field[int]()
    station_count = Field[int]()
    train_count = Field[int]()
    call_count = Field[int]()

    def _overview(self) -> Overview:
        return check_overview(self.summary)


class RelaxResult(Result):
    """The minimum running times, supplements and windows of a timetable. Its `scenario` has those windows."""

    scenario: ScenarioValue
    train_count = CountField("trains")
    windows: DataFrame

    def _overview(self) -> Overview:
        return relaxation_overview(self.summary)


@checked
def check(scenario: ScenarioLike) -> CheckResult:
    """Raises InputError if the scenario is not valid, and InfeasibleError if a train cannot run it even alone.

    The summary's `assumed` lists what is still assumed, in the order of how far it could move the energy.
    """
    scenario = relaxing.relax(load_runnable(scenario)).scenario
    summary = check_summary(scenario) | assumed_summary(effects(scenario))
    return CheckResult(summary, scenario, inputs=inputs_of(scenario))


@checked
def relax(scenario: ScenarioLike) -> RelaxResult:
    """Finds the minimum running time of each run, and the window in which the rules let each event move."""
    scenario = load_runnable(scenario)
    relaxation = relaxing.relax(scenario)
    summary, widened = relaxation_summary(relaxation), relaxation.with_windows()
    tables = {"windows": partial(window_table, summary)}
    return RelaxResult(summary, widened, tables, scenario_files(widened), inputs_of(scenario))
