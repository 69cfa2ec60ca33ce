"""The parts from which a result is told: notices, facts, listings and figures.

They hold plain text and know no medium. The terminal, a notebook, Markdown and the page each draw them in their own
way, and each guards the text for itself.
"""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias

Json: TypeAlias = dict[str, Any]
Tone: TypeAlias = Literal["", "good", "warning", "bad", "strong", "faint"]

# These stay apart for colour-blind readers too. The page's scripts get them as `COLOURS`.
COLOURS = {
    "before": "#98a2b3",
    "after": "#0b6bcb",
    "good": "#12805c",
    "warning": "#d98200",
    "bad": "#d1242f",
    "ink": "#1d2939",
    "accelerate": "#d55e00",
    "cruise": "#0b6bcb",
    "coast": "#009e73",
    "brake": "#8e4ec6",
    "dwell": "#667085",
}
# For series that have no colour of their own, such as trains.
PALETTE = ("#0b6bcb", "#00896b", "#8e4ec6", "#b8560f", "#0e8fa8", "#b5338a", "#5f7a12", "#39456b")


class Notice(NamedTuple):
    """A sentence or two that stand by themselves."""

    text: str
    tone: Tone = ""


BLANK = Notice("")  # an empty line on a terminal
ASSUMED = "This rests on"  # the title of the assumptions


class Fact(NamedTuple):
    """A named value, with a note that puts it in proportion."""

    name: str
    value: str
    note: str = ""
    tone: Tone = ""


class Facts(NamedTuple):
    title: str
    facts: Sequence[Fact]


class Sentences(NamedTuple):
    """A list with a title. It is left out if it is empty."""

    title: str
    items: Sequence[str]
    most: int | None = 40  # items on one screen, as for a listing


class Ranking(NamedTuple):
    """Which rows of a listing matter most, for where it has to be cut."""

    by: str  # in words, such as "saving"
    weights: Sequence[float]  # for each row


@dataclass(frozen=True)
class Listing:
    """A table for people, which is left out if it has no rows. A column whose name begins with `>` holds numbers."""

    kind: ClassVar[str] = "table"
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    most: int | None = None  # rows on one screen: 0 leaves it to --verbose, and None gives all of them room first
    note: str = ""  # on the page
    targets: Sequence[Json] = ()  # for each row, what the page's scripts are told when it is clicked
    half: bool = False  # of the page's width
    ranking: Ranking | None = None  # without one, the first rows matter most

    @classmethod
    def of(cls, title: str, records: Iterable[Mapping[str, str]], **details: Any) -> Listing:
        """A listing from rows that name their columns. A column that is empty throughout is left out."""
        records = list(records)
        names = dict.fromkeys(name for record in records for name in record)
        columns = [name for name in names if any(record.get(name) for record in records)]
        return cls(title, columns, [[record.get(name, "") for name in columns] for record in records], **details)


@dataclass(frozen=True)
class Figure:
    """A picture as Plotly's `data` and `layout`, which may hold NumPy arrays. Users' text in them needs `label`.

    With `clock`, x is seconds after midnight: the axis shows times of day, and `%{text}` is each point's time.
    """

    kind: ClassVar[str] = "figure"
    title: str
    data: Sequence[Json]
    layout: Json = field(default_factory=dict)
    note: str = ""
    clock: bool = False
    half: bool = False  # of the page's width


Part: TypeAlias = Notice | Facts | Sentences | Listing
Overview: TypeAlias = Iterable[Part]


@lru_cache(maxsize=2**16, typed=True)  # the listings of a large day repeat a few thousand numbers a million times
def fixed(value: float | None, decimals: int = 1, unit: str = "") -> str:
    """A number with so many decimals and its unit. None gives an empty text."""
    return "" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f} {unit}".rstrip()


def label(text: object) -> str:
    """Text that Plotly shows as it is, although it reads tags, entities, %{templates} and $formulas$."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def axes(x: str, y: str) -> Json:
    """A figure's layout with these titles on its axes."""
    return {"xaxis": {"title": {"text": x}}, "yaxis": {"title": {"text": y}}}
