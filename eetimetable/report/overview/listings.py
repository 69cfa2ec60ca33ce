"""The facts and listings that several jobs share: energy, conflicts and changed times."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import inf

from eetimetable.files.spreadsheet import Table
from eetimetable.railway.units import clock
from eetimetable.report.documents.summary import Document
from eetimetable.report.overview.battery import battery_facts
from eetimetable.report.overview.circuit import circuit_facts, expected_net_facts
from eetimetable.report.parts import Fact, Listing, Ranking, fixed

MOST_ROWS = 40
CHANGE_COLUMNS = ["Train", "Station", "Event", "Scheduled", "New", ">Shift s"]


def energy_facts(summary: Document, name: str) -> Iterator[Fact]:
    """The energy under this name, and whatever the scenario lets be told of its parts, its peak and its price."""
    yield Fact(name, fixed(summary["energy_kwh"], 2, "kWh"))
    if "all_stops_energy_kwh" in summary:
        note = "if every request stop is asked for, as in the pictures, the supply and the batteries"
        yield Fact("With all stops", fixed(summary["all_stops_energy_kwh"], 2, "kWh"), note)
    if "standing_kwh" in summary:
        yield Fact("Between journeys", fixed(summary["standing_kwh"], 2, "kWh"), "of that, for auxiliaries")
    if "self_powered_kwh" in summary:
        yield Fact("Self-powered", fixed(summary["self_powered_kwh"], 2, "kWh"), "of that, which is no electricity")
    if "diesel_l" in summary:
        before = summary.get("scheduled", {}).get("diesel_l")
        note = "" if before is None else f"against {fixed(before, 1, 'l')} as written"
        yield Fact("Diesel", fixed(summary["diesel_l"], 1, "l"), note)
    if summary["regenerated_kwh"]:
        after = fixed(summary["after_feedback_kwh"], 2, "kWh")
        yield Fact("Regenerated", f"{fixed(summary['regenerated_kwh'], 2, 'kWh')}, leaving {after} after feedback")
    if "net_kwh" in summary:
        net = fixed(summary["net_kwh"], 2, "kWh")
        reused = Fact("Reused", fixed(summary["reused_kwh"], 2, "kWh"), f"by other trains, leaving {net} net")
        yield from circuit_facts(summary) if "substations" in summary else [reused]
        yield from expected_net_facts(summary)
        quarter = fixed(summary["peak_15_min_kw"], 0, "kW")
        yield Fact("Peak power", f"{fixed(summary['peak_power_kw'], 0, 'kW')}, and {quarter} over 15 minutes")
    yield from battery_facts(summary)
    scope = ", of electricity alone" if "self_powered_kwh" in summary else ""
    if "cost" in summary:
        yield Fact("Cost", fixed(summary["cost"], 2, summary["currency"]) + scope)
    if "annual_demand_charge" in summary:
        yield Fact("Demand charge", fixed(summary["annual_demand_charge"], 0, summary["currency"]), "a year")
    if "co2_kg" in summary:
        yield Fact("CO2", fixed(summary["co2_kg"], 1, "kg") + scope)
    for name, key, decimals in (("Cost", "cost", 2), ("CO2", "co2_kg", 1)):
        unit = summary.get("currency", "") if key == "cost" else "kg"
        if f"diesel_{key}" in summary:
            yield Fact(f"{name} of diesel", fixed(summary[f"diesel_{key}"], decimals, unit))
            if key in summary and f"total_{key}" in summary:
                yield Fact(f"{name} in all", fixed(summary[f"total_{key}"], decimals, unit))


def conflict_count(summary: Document) -> Fact:
    count = len(summary["conflicts"])
    return Fact("Conflicts", str(count or "none"), tone="bad" if count else "good")


def conflict_listing(title: str, conflicts: Iterable[Document], most: int | None = MOST_ROWS) -> Listing:
    def row(conflict: Document) -> list[str]:
        trains, kind = ", ".join(conflict["trains"]) + which_repeat(conflict), conflict["kind"].replace("_", " ")
        return [trains, kind, site_in_words(conflict), clock(conflict["time_s"], 0), fixed(conflict["overlap_s"])]

    conflicts, columns = list(conflicts), ["Trains", "Kind", "Place", "Time", ">Overlap s"]
    ranking = Ranking("overlap", [conflict["overlap_s"] or 0.0 for conflict in conflicts])
    return Listing(title, columns, list(map(row, conflicts)), most, ranking=ranking)


def which_repeat(pair: Document) -> str:
    """What follows the second of two trains' names if it is a repeat from another period, such as " (+600 s)"."""
    return f" ({pair['repeat_s']:+g} s)" if pair["repeat_s"] else ""


def site_in_words(site: Document) -> str:
    """The track and the stretch on which two trains meet."""
    span = " to ".join(dict.fromkeys(f"{site[end]:.0f}" for end in ("from_m", "to_m")))
    return str(site["track"]) if site["track"].endswith(f" {span} m") else f"{site['track']}, {span} m"


def changed_times(events: Table) -> Listing:
    """The rows of events.csv whose time has moved."""
    column = events.header.index("shift_s")
    moved = [row for row in events.rows if row[column] != 0]
    rows = [
        [train, station, event, was or "", now, "new" if shift is None else f"{shift:+.1f}"]
        for train, station, event, was, now, shift, *_ in moved
    ]
    ranking = Ranking("shift", [inf if shift is None else abs(shift) for _, _, _, _, _, shift, *_ in moved])
    return Listing("Changed times", CHANGE_COLUMNS, rows, MOST_ROWS, ranking=ranking)
