"""The base of every job's result: its fields, frames, display and files."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import chain, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

from eetimetable.api.arguments import checked
from eetimetable.api.scenario_files import begun_scenario_files
from eetimetable.choices import TableForm
from eetimetable.errors import Mistake, UnknownNameError
from eetimetable.files.json_text import json_pieces
from eetimetable.files.output import Content, gzipped, write_folder
from eetimetable.files.spreadsheet import BYTE_ORDER_MARK, Table, csv_pieces
from eetimetable.files.values import did_you_mean, shown
from eetimetable.railway.scenario import Scenario
from eetimetable.report.documents.summary import Document
from eetimetable.report.notebook import overview_html
from eetimetable.report.overview.repairs import repair_details, repair_notice
from eetimetable.report.parts import ASSUMED, BLANK, Fact, Facts, Notice, Overview, Sentences
from eetimetable.scenario.value import ScenarioValue

if TYPE_CHECKING:
    from pandas import DataFrame as DataFrame
else:
    DataFrame = Any  # pandas is loaded only when a frame is asked for

PathLike: TypeAlias = str | os.PathLike[str]
Tables: TypeAlias = dict[str, Callable[[], Table]]
Files: TypeAlias = dict[str, Callable[[], str | bytes]]
Value = TypeVar("Value")

REPORT = "report.html"


class Field(Generic[Value]):
    """One of a result's main figures: an attribute that gives the key of the same name in its summary."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: Result | None, owner: type) -> Value:
        found: Any = self if result is None else self.value_in(result.summary)
        return found  # type: ignore[no-any-return]

    def value_in(self, summary: Document) -> Any:
        return summary[self.name]


class CountField(Field[int]):
    """A field that gives the length of a list in the summary."""

    def __init__(self, key: str) -> None:
        self.key = key

    def value_in(self, summary: Document) -> int:
        return len(summary[self.key])


class Result:
    """What a job found. `summary` is what `--json` prints, and each of `table_names` is a pandas frame.

    `scenario` is the scenario that the result describes, optimised if that was the job; any function takes it.

    Each job has a subclass, with a `Field` for each main figure, a `plot_` method for each picture, and an `_overview`.
    The `tables` and `files` are made only when they are asked for. Their makers must pickle, so they are no lambdas.
    """

    @checked
    def __init__(
        self,
        summary: Document,
        scenario: Scenario | None = None,
        tables: Mapping[str, Callable[[], Table]] | None = None,
        files: Mapping[str, Callable[[], str | bytes]] | None = None,
        inputs: Iterable[PathLike] = (),
        jobs: int = 1,  # with more than one, another process makes the files of a large scenario
    ) -> None:
        self.summary, self.scenario = summary, scenario and ScenarioValue.of(scenario)
        self._tables, self._files, self._inputs = tables or {}, files or {}, list(map(Path, inputs))
        self._jobs = jobs

    @property
    def table_names(self) -> list[str]:
        return list(self._tables)

    @checked
    def table(self, name: str) -> Table:
        """A table as its header and rows, without pandas."""
        require_known("table", name, self._tables)
        return self._tables[name]()

    def __getattr__(self, name: str) -> DataFrame:
        if name not in self.__dict__.get("_tables", ()):
            raise AttributeError(f"This result has no attribute {name!r}.")
        import pandas

        table = self.table(name)
        return self.__dict__.setdefault(name, pandas.DataFrame(table.rows, columns=table.header))

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._tables})

    def __repr__(self) -> str:
        fields = {"name": self.summary["name"]} if "name" in self.summary else {}
        fields |= {name: value for name, value in self._main_figures().items() if value is not None}
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in fields.items())})"

    def _repr_html_(self) -> str:
        """What a notebook displays."""
        return self._html(self._whole_overview())

    def _html(self, overview: Overview) -> str:
        plots = (f"{name}()" for name in dir(type(self)) if name.startswith("plot_"))
        return overview_html(overview, [*self._tables, *plots])

    @checked
    def show(self, verbose: bool = False) -> None:
        """Prints what the job's command prints: one screen, or all if it is `verbose`."""
        from eetimetable.report.terminal.console import print_overview

        print_overview(self._whole_overview(), verbose)

    def _overview(self) -> Overview:
        """What the job tells at a glance. Unless a subclass says more, that is its fields."""
        facts = [Fact(name, str(value)) for name, value in self._main_figures().items()]
        yield Facts(self.summary.get("name", "Result"), facts)

    def _whole_overview(self) -> Overview:
        """The job's own overview, with what any job has to tell: repairs, a failing solver and assumptions."""
        own = list(self._overview())
        head = list(takewhile(lambda part: isinstance(part, Notice | Facts), own))
        yield from head
        if notice := repair_notice(self.summary):
            yield from (BLANK, Notice(notice, "warning"))
        yield from own[len(head) :]
        yield from repair_details(self.summary)
        if count := self.summary.get("solver_fallbacks"):
            yield Notice(f"Problems that Ipopt solved, as the built-in solver did not converge on them: {count}.")
        yield Sentences(ASSUMED, self.summary.get("assumptions", ()))

    def _main_figures(self) -> dict[str, Any]:
        members = (member for kind in reversed(type(self).__mro__) for member in vars(kind).values())
        return {field.name: field.value_in(self.summary) for field in members if isinstance(field, Field)}

    @checked
    def write(self, folder: PathLike, report: bool = True, excel: bool = False, tables: TableForm = "csv") -> None:
        """Writes what `-o` does, all at once. Raises InputError rather than replace an input or another's file.

        With `excel`, CSV files begin with a byte-order mark, by which Excel knows that they are UTF-8.
        `tables` is "gzip" to compress each CSV file, or "none" to leave them out.
        """
        mark = BYTE_ORDER_MARK if excel else ""
        files: dict[str, Content] = {"summary.json": json_pieces(self.summary)}
        for name, table in self._tables.items():
            text = chain([mark], csv_pieces(table))
            if tables == "csv":
                files[f"{name}.csv"] = text
            elif tables == "gzip":
                files[f"{name}.csv.gz"] = gzipped(text)
        makers = {name: make for name, make in self._files.items() if report or name != REPORT}
        with begun_scenario_files(makers, self._jobs) as begun:
            files |= {name: begun.get(name) or make() for name, make in makers.items()}
            write_folder(Path(folder), files, self._inputs)


def require_known(kind: str, name: str, known: Collection[str]) -> None:
    """Raises UnknownNameError unless a result has a table or a train of this name."""
    if name not in known:
        remedy = did_you_mean(name, known) if known else "It has none at all."
        raise UnknownNameError(Mistake(f"This result has no {kind} {shown(name)}.", remedy))
