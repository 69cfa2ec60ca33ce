"""Tables for spreadsheets, in which users' text never becomes a formula."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

# Without it, Excel takes a CSV file to be in the code page of Windows.
BYTE_ORDER_MARK = "\ufeff"
LINE_END = "\r\n"

_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[-+=@\uff0b\uff0d\uff1d\uff20])")
_NUMBER = re.compile(r"-\d+(\.\d+)?")


class Table(NamedTuple):
    header: Sequence[str]
    rows: list[Sequence[Any]]

    @classmethod
    def of(cls, header: str, records: Iterable[Mapping[str, Any]]) -> Table:
        return cls(header.split(), [[record.get(key) for key in header.split()] for record in records])

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.header, row, strict=True)) for row in self.rows]


@dataclass(frozen=True)
class LargeTable:
    """A table that is made only when it is called. `csv` gives its text in pieces, without making its rows."""

    table: Callable[[], Table]
    csv: Callable[[], Iterator[str]]

    def __call__(self) -> Table:
        return self.table()


def safe_cell(value: Any) -> Any:
    """A cell that no spreadsheet calculates: a formula gets an apostrophe in front, also if it has one already."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value) else value


def unguarded(text: str) -> str:
    """A cell's text without the apostrophe that `safe_cell` put before a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_pieces(table: Callable[[], Table]) -> Iterator[str]:
    """A table's CSV text in pieces, which are not made before they are asked for."""
    if isinstance(table, LargeTable):
        yield from table.csv()
    else:
        yield csv_text(*table())


def csv_cell(value: str) -> str:
    return csv_text([value], []).removesuffix(LINE_END)


def number_rows(*columns: NDArray[np.float64], missing: str = "") -> list[str]:
    """For each row of some columns, its cells with commas between. The numbers have up to four decimals.

    The cells are those of `csv_text`, made ten times as fast. In place of NaN they have the text `missing`.
    """
    listed = orjson.dumps(np.stack(columns, axis=1), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return listed[2:-2].replace("null", missing).split("],[") if len(columns[0]) else []


def csv_rows(*columns: Iterable[str]) -> str:
    """CSV lines from columns whose cells are safe and quoted already, as many as the shortest column has."""
    return LINE_END.join([*map(",".join, zip(*columns, strict=False)), ""])


def csv_text(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """A table as CSV, with the line ends of RFC 4180, and no cell that a spreadsheet would calculate."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator=LINE_END)
    writer.writerow(map(safe_cell, header))
    words = {cell for row in rows for cell in row if type(cell) is str}
    if guarded := {word: safe for word in words if (safe := safe_cell(word)) != word}:
        rows = [[guarded.get(cell, cell) if type(cell) is str else cell for cell in row] for row in rows]
    writer.writerows(rows)
    return text.getvalue()
