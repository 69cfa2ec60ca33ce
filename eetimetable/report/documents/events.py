"""The rows of events.csv: each arrival, departure and pass, as written and as it is now."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from eetimetable.files.spreadsheet import Table
from eetimetable.railway.timetable import Call, Train
from eetimetable.railway.units import clock, to_milliseconds


def event_table(old: Iterable[Train], new: Iterable[Train]) -> Table:
    header = "train station event scheduled new shift_s scheduled_s new_s"
    return Table(header.split(), [row for pair in zip(old, new, strict=True) for row in _event_rows(*pair)])


def events(train: Train) -> Iterator[tuple[Call, str, float]]:
    for index, call in enumerate(train.calls):
        if not call.stops:
            yield call, "pass", call.arrival
            continue
        if index > 0:
            yield call, "arrival", call.arrival
        if index < len(train.calls) - 1:
            yield call, "departure", call.departure


def _event_rows(old: Train, new: Train) -> Iterator[Sequence[Any]]:
    """A train's rows. A new call, at a station that it was to pass without a time, has no scheduled time."""
    written = iter(old.calls)
    pending = next(written, None)
    twin: dict[int, Call] = {}
    for call in new.calls:
        if pending and pending.station == call.station:
            twin[id(call)], pending = pending, next(written, None)
    for call, event, time in events(new):
        if (before := twin.get(id(call))) is None:
            yield new.id, call.station, event, None, clock(time), None, None, time
        else:
            was = before.written[event == "departure"]
            yield new.id, call.station, event, clock(was), clock(time), to_milliseconds(time - was), was, time
