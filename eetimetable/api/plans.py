"""What the results of all jobs that drive trains have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from eetimetable.api.arguments import checked
from eetimetable.api.result import REPORT, CountField, DataFrame, Field, Files, Result, Tables, require_known
from eetimetable.errors import require, warn
from eetimetable.files.spreadsheet import LargeTable
from eetimetable.planning.battery.charges import charges
from eetimetable.planning.plan import Plan
from eetimetable.railway.scenario import Scenario
from eetimetable.report.documents.battery import charge_table
from eetimetable.report.documents.blocking_times import blocking_csv, blocking_table
from eetimetable.report.documents.events import event_table
from eetimetable.report.documents.power import power_table
from eetimetable.report.documents.trajectories import trajectory_csv, trajectory_table
from eetimetable.report.html.battery import charge_figure
from eetimetable.report.html.corridors import corridors
from eetimetable.report.html.energy import energy_figure
from eetimetable.report.html.plots import speed_figure, time_distance_figure
from eetimetable.report.html.power import power_figure
from eetimetable.report.html.shell import Page
from eetimetable.report.html.subject import Subject
from eetimetable.report.notebook import PlotlyFigure, plotly_figure
from eetimetable.report.overview.circuit import fault_warning
from eetimetable.scenario.value import ScenarioValue


class PlanResult(Result):
    """A result with a trajectory for each train. Its frame `power` needs a power supply, and `charge` a battery."""

    scenario: ScenarioValue
    energy_kwh = Field[float]()
    conflict_count = CountField("conflicts")
    trajectories: DataFrame
    blocking_times: DataFrame
    power: DataFrame
    charge: DataFrame

    def __init__(
        self,
        subject: Subject,
        page: Callable[[Subject], Page],
        scenario: Scenario,
        tables: Tables,
        files: Files,
        inputs: Iterable[Path],
        jobs: int = 1,
    ) -> None:
        super().__init__(subject.document, scenario, tables, files | {REPORT: self._report}, inputs, jobs)
        self._subject, self._page = subject, page
        if warning := fault_warning(subject.document):
            warn(warning)

    @checked
    def plot_time_distance(self, corridor: int = 0) -> PlotlyFigure:
        """The time-distance diagram. The corridors are those of the report, and the first has the most traffic."""
        known = corridors(self._subject.plan.scenario)
        choices = "; ".join(f"{number} for {one['name']}" for number, one in enumerate(known))
        require((0 <= corridor < len(known), f"There is no corridor {corridor}.", f"Give {choices}."))
        return plotly_figure(time_distance_figure(self._subject, known[corridor]))

    @checked
    def plot_speed(self, train: str | None = None) -> PlotlyFigure:
        """The speed of a train along its route, or else that of the first train."""
        trains = self._subject.plan.trajectories
        train = next(iter(trains)) if train is None else train
        require_known("train", train, trains)
        return plotly_figure(speed_figure(self._subject, train))

    def plot_energy(self) -> PlotlyFigure:
        """The energy of each train, or of each service if there are many trains."""
        return plotly_figure(energy_figure(self._subject))

    def plot_power(self) -> PlotlyFigure:
        """The power of all electric trains over time: from substations, regenerated and reused."""
        return plotly_figure(power_figure(self._subject))

    @checked
    def plot_charge(self, train: str | None = None) -> PlotlyFigure:
        """The charge of the battery unit that works a train, or else of the one that comes nearest to its reserve."""
        units = {worked: unit for unit in charges(self._subject.plan) for worked in unit.duty.trains}
        require((bool(units), "No train has a battery.", "Give a rolling stock its `battery`."))
        if train is not None:
            require_known("battery train", train, units)
        return plotly_figure(charge_figure(self._subject, None if train is None else units[train]))

    def _report(self) -> str:
        return self._page(self._subject).html()


def plan_tables(plan: Plan, scheduled: Plan | None = None) -> Tables:
    """The tables of a plan. With the timetable as `scheduled`, also the `events` that show what has changed."""
    tables: Tables = {}
    if scheduled:
        tables["events"] = partial(event_table, scheduled.scenario.timetable.trains, plan.scenario.timetable.trains)
    paths = list(plan.trajectories.values())
    tables["trajectories"] = LargeTable(partial(trajectory_table, paths), partial(trajectory_csv, paths))
    tables["blocking_times"] = LargeTable(partial(blocking_table, plan), partial(blocking_csv, plan))
    if plan.scenario.infrastructure.power_supply:
        tables["power"] = power_table(plan)
    if charges(plan):
        tables["charge"] = partial(charge_table, plan)
    return tables
