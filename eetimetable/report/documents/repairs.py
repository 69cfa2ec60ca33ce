"""What repair has moved and why, and what a timetable that cannot be run lacks, as JSON."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from eetimetable.errors import Shortfall
from eetimetable.planning.causes import by_cause
from eetimetable.railway.public import has_public_times
from eetimetable.railway.scenario import Scenario
from eetimetable.railway.timetable import Train
from eetimetable.railway.units import KWH, clock
from eetimetable.report.documents.events import events
from eetimetable.report.documents.public import public_changes


def repair_summary(scenario: Scenario) -> dict[str, Any]:
    """Each time that repair moved, and the causes. Empty unless repair was asked for."""
    if not scenario.timetable.repair:
        return {}
    trains = scenario.timetable.trains
    moved = [train for train in trains if any(call.repaired_from or call.public_repaired_from for call in train.calls)]
    return {
        **({"public_repairs": public_changes(moved, moved) or []} if any(map(has_public_times, trains)) else {}),
        "repairs": [entry for train in moved for entry in _repairs(train)],
        "repair_causes": by_cause(scenario.repaired_for),
        "shortfalls": list(map(shortfall_summary, scenario.repaired_for)),
    }


def shortfall_summary(shortfall: Shortfall) -> dict[str, Any]:
    return {
        "trains": list(shortfall.trains),
        "place": shortfall.place,
        "rule": shortfall.rule,
        "missing_s": shortfall.seconds and round(shortfall.seconds, 2),
        **({"missing_kwh": round(shortfall.energy / KWH, 4)} if shortfall.energy else {}),
        "message": shortfall.sentence,
    }


def _repairs(train: Train) -> Iterator[dict[str, Any]]:
    for call, event, time in events(train):
        written = call.written[event == "departure"]
        if shift := round(time - written, 3):
            yield {
                "train": train.id,
                "station": call.station,
                "event": event,
                "scheduled": clock(written),
                "repaired": clock(time),
                "shift_s": shift,
                "scheduled_s": written,
                "repaired_s": time,
                "end_of_journey": call is train.calls[0] or call is train.calls[-1],
            }
