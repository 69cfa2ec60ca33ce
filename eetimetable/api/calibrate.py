"""Fitting rolling stock, drivers and delays to logs."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import Any

from eetimetable.api.arguments import checked
from eetimetable.api.core import ScenarioLike, inputs_of, load
from eetimetable.api.result import (
    REPORT,
    CountField,
    DataFrame,
    PathLike,
    Result,
    require_known,
)
from eetimetable.api.scenario_files import scenario_files
from eetimetable.choices import TableForm
from eetimetable.errors import InfeasibleError, InputError, quietly, warn
from eetimetable.files.yaml_text import dump
from eetimetable.planning.calibrate import pipeline
from eetimetable.planning.calibrate.layer import layer_of
from eetimetable.planning.relax import require_runnable
from eetimetable.planning.rides.pipeline import read_rides
from eetimetable.railway.scenario import Scenario
from eetimetable.report.documents.calibration import calibration_summary, calibration_tables
from eetimetable.report.documents.summary import Document
from eetimetable.report.html.calibration import calibration_page, energy_figure, speed_figure
from eetimetable.report.notebook import PlotlyFigure, plotly_figure
from eetimetable.report.overview.calibration import calibration_overview
from eetimetable.report.parts import Overview
from eetimetable.scenario.reading import INFRASTRUCTURE, TIMETABLE
from eetimetable.scenario.value import ScenarioValue

HEADER = "Written by `eetimetable calibrate`. It holds only what the logs have changed."


class CalibrateResult(Result):
    """What some logs tell of a scenario's rolling stock, drivers and delays.

    `scenario` is the calibrated one. `layer` is what differs in its timetable, as a mapping for `changed`.
    """

    scenario: ScenarioValue
    ride_count = CountField("rides")
    left_out_count = CountField("left_out")
    fitted: DataFrame
    rides: DataFrame
    left_out: DataFrame
    dwells: DataFrame

    def __init__(
        self,
        summary: Document,
        scenario: Scenario,
        layer: dict[str, Any],
        calibration: pipeline.Calibration,
        base: Scenario,
    ) -> None:
        files = {REPORT: self._report, **scenario_files(scenario)}
        super().__init__(
            summary, scenario, calibration_tables(summary), files, [*inputs_of(base), *calibration.rides.files]
        )
        self.layer, self._calibration, self._base = layer, calibration, _files_of(base)

    @checked
    def plot_speed(self, rolling_stock: str | None = None) -> PlotlyFigure:
        """The measured speed of one ride of this stock, or of the first, and the modelled speed before and after."""
        return plotly_figure(speed_figure(self._showcase(rolling_stock)))

    @checked
    def plot_energy(self, rolling_stock: str | None = None) -> PlotlyFigure:
        """The energy that the same ride drew along its way: measured, and modelled before and after."""
        return plotly_figure(energy_figure(self._showcase(rolling_stock)))

    @checked
    def write(self, folder: PathLike, report: bool = True, excel: bool = False, tables: TableForm = "csv") -> None:
        """Writes what `-o` does. The scenario is a layer that extends the files that were calibrated.

        One that was made or changed in Python has no such files, and is written whole.
        """
        for name, base in self._base.items():
            own = self.layer if name == TIMETABLE else {}
            self._files = {**self._files, name: partial(dump, {"extends": _seen_from(folder, base), **own}, HEADER)}
        super().write(folder, report, excel, tables)

    def _showcase(self, stock: str | None) -> pipeline.Showcase:
        shown = {one.fit.stock.id: one.showcase for one in self._calibration.stock if one.showcase}
        stock = next(iter(shown), "") if stock is None else stock
        require_known("recorded ride of the rolling stock", stock, shown)
        return shown[stock]

    def _overview(self) -> Overview:
        return calibration_overview(self.summary)

    def _report(self) -> str:
        return calibration_page(self.summary, self._calibration).html()


@checked
def calibrate(scenario: ScenarioLike, *logs: PathLike, train: str | None = None) -> CalibrateResult:
    """Fits rolling stock, drivers and delays to some logs, each a file or a folder.

    `train` is the timetable's train for a log that does not name it.
    """
    base = load(scenario)
    calibration = pipeline.calibrate(base, read_rides(base, list(map(Path, logs)), train))
    layer = layer_of(calibration, base)
    with quietly():
        calibrated = base.changed(timetable=layer) if layer else base
    warnings = [*calibration.warnings, *_newly_too_slow(base, calibrated)]
    for warning in warnings:
        warn(warning)
    summary = calibration_summary(calibration, calibrated, [*calibration.rides.warnings, *warnings])
    return CalibrateResult(summary, calibrated, layer, calibration, base)


def _newly_too_slow(base: Scenario, calibrated: Scenario) -> list[str]:
    """A warning if the fitted trains cannot keep times that those as given could."""
    if (cause := _why_unrunnable(calibrated)) and not _why_unrunnable(base):
        return [f"As fitted, the trains cannot keep the times as written. {cause} `optimize --repair` moves them."]
    return []


def _why_unrunnable(scenario: Scenario) -> str:
    try:
        require_runnable(scenario)
    except InfeasibleError as error:
        return str(error.args[0])
    return ""


def _files_of(scenario: Scenario) -> dict[str, Path]:
    """The scenario's two files, if they say all that it holds."""
    trains, lines = scenario.timetable_source, scenario.infrastructure_source
    if not (trains and lines):
        return {}
    try:
        with quietly():  # they have had their warnings
            is_unchanged = load(trains.path, lines.path) == scenario
    except InputError:  # it was made in Python, or its files are gone
        return {}
    return {TIMETABLE: trains.path.resolve(), INFRASTRUCTURE: lines.path.resolve()} if is_unchanged else {}


def _seen_from(folder: PathLike, file: Path) -> str:
    """A file's path from a folder. On Windows there is none from another drive, and then it is the whole path."""
    try:
        return Path(os.path.relpath(file, Path(folder).resolve())).as_posix()
    except ValueError:
        return file.as_posix()
