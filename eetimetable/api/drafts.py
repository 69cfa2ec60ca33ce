"""The last step of every import: from a draft to a scenario that is known to run."""

from __future__ import annotations

import datetime
from collections.abc import Callable

from eetimetable.api.relax import CheckResult
from eetimetable.api.scenario_files import scenario_files
from eetimetable.errors import InputError, Mistake
from eetimetable.exchange.drafting.draft import Draft
from eetimetable.exchange.drafting.entries import scenario_of
from eetimetable.files.values import DATE_FORMS, parse_date
from eetimetable.planning.relax import relax
from eetimetable.planning.repair.pipeline import repaired
from eetimetable.report.documents.summary import Document, check_summary
from eetimetable.report.overview.exchange import import_overview
from eetimetable.report.parts import Overview


class ImportResult(CheckResult):
    """A scenario made from another tool's files. Any function takes its `scenario`, and `write` saves it."""

    _told_by: Callable[[Document], Overview]  # each format has its own overview

    def _overview(self) -> Overview:
        return self._told_by(self.summary)


def imported(
    draft: Draft,
    details: Document | None = None,
    overview: Callable[[Document], Overview] = import_overview,
    kind: type[ImportResult] = ImportResult,
) -> ImportResult:
    """The scenario of a draft, with `details` as further keys of its summary, as a result of this `kind`.

    Raises InputError if the draft is not valid, and InfeasibleError if a train cannot run it even alone.
    """
    draft.mending.warn()
    scenario = scenario_of(draft)
    runnable = repaired(scenario)
    if runnable is not scenario or not scenario.timetable.repair:  # or else repair has just found every train sound
        relax(runnable)
    summary = check_summary(runnable) | draft.mending.summary() | (details or {})
    kept = draft.given.paths if draft.given else []
    result = kind(summary, scenario, files=scenario_files(scenario), inputs=[*draft.inputs, *kept])
    result._told_by = overview
    return result


def chosen_day(date: datetime.date | str | None) -> datetime.date | None:
    """The day that a `date` argument names. Raises InputError for a text that is no date."""
    if not isinstance(date, str):
        return date and datetime.date.fromordinal(date.toordinal())
    if day := parse_date(date):
        return day
    raise InputError(Mistake(f"{date!r} is no date.", DATE_FORMS))
