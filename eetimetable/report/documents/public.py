"""Public times as JSON: those of each call, and those that a job has changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from eetimetable.railway.public import SAME_TIME, has_public_times, public_times, written_public_times
from eetimetable.railway.timetable import StopTimes, Train
from eetimetable.railway.units import clock, to_milliseconds


def public_call_keys(train: Train) -> list[dict[str, float | None]]:
    """The keys that each of a train's calls gets, which are none unless it has public times."""
    if not has_public_times(train):
        return [{}] * len(train.calls)
    return [
        {"public_arrival_s": arrival, "public_departure_s": departure} for arrival, departure in public_times(train)
    ]


def public_changes(old: Iterable[Train], new: Iterable[Train]) -> list[dict[str, Any]] | None:
    """Each public time of the new trains that differs from the one as written. None if no train has public times."""
    pairs = [(before, after) for before, after in zip(old, new, strict=True) if has_public_times(before)]
    return [change for pair in pairs for change in _changes(*pair)] if pairs else None


def add_public_times(summary: dict[str, Any], old: Sequence[Train], new: Sequence[Train]) -> None:
    """Adds the new trains' public times and their changes to the summary of a plan that was made without them."""
    if (changes := public_changes(old, new)) is None:
        return
    summary["public_changes"], trains = changes, {train.id: train for train in new}
    for entry in summary["trains"]:
        for call, keys in zip(entry["calls"], public_call_keys(trains[entry["id"]]), strict=True):
            call |= keys


def _changes(old: Train, new: Train) -> Iterator[dict[str, Any]]:
    """A train's changed public times. A stop that was added for other trains' sake counts as no change."""
    calls = zip(new.calls, public_times(new), strict=True)
    for call, written in zip(old.calls, written_public_times(old), strict=True):
        now = next(public for other, public in calls if other.station == call.station)
        for event, was, time in zip(StopTimes._fields, written, now, strict=True):
            if was is not None and time is not None and abs(time - was) > SAME_TIME:
                yield {
                    "train": new.id,
                    "station": call.station,
                    "event": event,
                    "scheduled": clock(was),
                    "new": clock(time),
                    "shift_s": to_milliseconds(time - was),
                }
