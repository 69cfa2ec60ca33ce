"""Results as JSON documents."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from math import isfinite
from typing import Any, TypeAlias

from eetimetable.errors import InfeasibleError
from eetimetable.files.spreadsheet import Table
from eetimetable.motion.mesh import fastest_run
from eetimetable.motion.smoothness import discomfort, effort
from eetimetable.motion.trajectory import Energy, Trajectory
from eetimetable.planning.battery.charges import charges
from eetimetable.planning.battery.loads import electricity_bought
from eetimetable.planning.optimize.optimum import Optimum
from eetimetable.planning.optimize.tradeoff import TradeoffPoint
from eetimetable.planning.plan import Plan
from eetimetable.planning.power.bill import bill, cost_after_feedback
from eetimetable.planning.relax import Relaxation, RelaxedCall
from eetimetable.planning.standing import energy_with_standing
from eetimetable.progress import with_progress
from eetimetable.railway.bound import Site
from eetimetable.railway.scenario import Scenario
from eetimetable.railway.timetable import Train, Window
from eetimetable.railway.units import KILO, KWH, PERCENT, clock
from eetimetable.report.documents.battery import battery_summary, with_retimed_batteries
from eetimetable.report.documents.diesel import diesel_bill, diesel_summary
from eetimetable.report.documents.events import event_table
from eetimetable.report.documents.power import power_summary
from eetimetable.report.documents.public import public_call_keys, public_changes
from eetimetable.report.documents.repairs import repair_summary, shortfall_summary
from eetimetable.report.documents.supply import circuit_summary
from eetimetable.signalling.conflicts import Conflict

Document: TypeAlias = dict[str, Any]

FORMAT = 1
COSTLIEST = 20  # so many of the bounds that cost the most energy are listed
# In joules: no percentage is taken of less than a watt-hour.
LEAST_WHOLE = 1e-3 * KWH


@lru_cache(maxsize=2**16, typed=True)  # `round` is slow, and twins ask it for the same values again and again
def number(value: float | None, decimals: int = 3) -> float | None:
    """A rounded number for JSON, or None in place of infinity and NaN, which JSON lacks."""
    return round(value, decimals) + 0.0 if value is not None and isfinite(value) else None


def kwh(joules: float | None) -> float | None:
    return None if joules is None else number(joules / KWH, 4)


def percent(part: float, whole: float) -> float:
    """A part as a percentage of a whole energy. Zero if that is too small to tell, as for a train that only rolls."""
    return round(part / abs(whole) / PERCENT, 3) + 0.0 if abs(whole) > LEAST_WHOLE else 0.0


def heading(scenario: Scenario) -> Document:
    """The keys that begin every summary: the format, the name, the assumptions and any repairs."""
    assumptions = dict.fromkeys(map(str, (*scenario.timetable.assumptions, *scenario.infrastructure.assumptions)))
    document = {"format": FORMAT, "name": scenario.timetable.name, "assumptions": list(assumptions)}
    return document | repair_summary(scenario)


def infeasible_summary(error: InfeasibleError) -> Document:
    shortfalls = list(map(shortfall_summary, error.shortfalls))
    return {"format": FORMAT, "status": "infeasible", "messages": list(error.args), "shortfalls": shortfalls}


def check_summary(scenario: Scenario) -> Document:
    lines, trains = scenario.infrastructure.lines, scenario.timetable.trains
    return heading(scenario) | {
        "line_count": len(lines),
        "station_count": len({station.id for line in lines for station in line.stations}),
        "train_count": len(trains),
        "call_count": sum(len(train.calls) for train in trains),
    }


def relaxation_summary(relaxation: Relaxation) -> Document:
    trains = [{"id": train, "calls": list(map(_relaxed_call, calls))} for train, calls in relaxation.trains.items()]
    return heading(relaxation.scenario) | {"trains": trains}


def conflicts_summary(plan: Plan) -> Document:
    return heading(plan.scenario) | energy_summary(plan) | {"conflicts": list(map(conflict_summary, plan.conflicts))}


def conflict_summary(conflict: Conflict) -> Document:
    return {
        "trains": list(conflict.trains),
        **site_summary(conflict.site),
        "time": clock(conflict.time),
        "time_s": number(conflict.time, 2),
        "overlap_s": number(conflict.overlap, 2),
        "repeat_s": number(conflict.shift),
    }


def site_summary(site: Site) -> Document:
    """Why and where two trains have to keep apart."""
    span = {"from_m": number(site.low), "to_m": number(site.high)}
    return {"kind": site.kind, "line": site.line, "track": site.track, **span}


def energy_summary(plan: Plan) -> Document:
    """The energy of all trains, the part that self-powered ones take, and the bill and account of the others."""
    document = _energy(plan.energy) | self_powered_summary(plan) | _bill(plan)
    document |= diesel_bill(plan, of_electricity=document) | battery_summary(plan)
    if plan.passings:
        document["all_stops_energy_kwh"] = kwh(sum(plan.spared.values(), plan.energy).drawn)
    if plan.standings:
        document["standing_kwh"] = kwh(sum(standing.energy.drawn for standing in plan.standings))
    return with_account(document, plan) if plan.scenario.infrastructure.power_supply else document


def self_powered_summary(plan: Plan) -> Document:
    """The energy of trains that need no supply, such as diesel units. Empty if the plan has none."""
    has_any = any(train.stock.self_powered for train in plan.scenario.timetable.trains)
    return {"self_powered_kwh": kwh(plan.self_powered_energy.drawn), **diesel_summary(plan)} if has_any else {}


def with_account(document: Document, plan: Plan) -> Document:
    """A summary with the electrical account added. Its `regenerated_kwh` stays that of all trains."""
    some_stays_on_board = plan.self_powered_energy.regenerated or charges(plan)
    of_all_trains = {"regenerated_kwh": document["regenerated_kwh"]} if some_stays_on_board else {}
    return document | power_summary(plan) | circuit_summary(plan) | of_all_trains


def _bill(plan: Plan) -> Document:
    """The cost and CO2 of electricity: of the net energy, or without a supply of the energy after feedback."""
    tariff, paid = plan.scenario.timetable.tariff, bill(plan)
    figures = {
        "cost": paid.cost,
        "after_feedback_cost": cost_after_feedback(plan),
        "co2_kg": paid.co2,
        "after_feedback_co2_kg": tariff.co2_kg_per_kwh and tariff.co2_kg_per_kwh * electricity_bought(plan) / KWH,
        "annual_demand_charge": paid.demand_charge,
    }
    document: Document = {key: number(value) for key, value in figures.items() if value is not None}
    return document | ({} if paid.total is None else {"currency": tariff.currency})


def change_summary(scheduled: Plan, plan: Plan, joint: frozenset[str]) -> Document:
    """The keys of every job that writes a new timetable. `joint` are the trains that were optimised together."""
    before, after = scheduled.energy.drawn, plan.energy.drawn
    table = event_table(scheduled.scenario.timetable.trains, plan.scenario.timetable.trains)
    shifts = [abs(shift) for row in table.rows if (shift := row[table.header.index("shift_s")])]
    public = public_changes(scheduled.scenario.timetable.trains, plan.scenario.timetable.trains)
    trains = with_progress("Summing up the trains", plan.scenario.timetable.trains)
    return (
        heading(plan.scenario)
        | repair_summary(scheduled.scenario)
        | energy_summary(plan)
        | {
            "scheduled_energy_kwh": kwh(before),
            "saving_pct": percent(before - after, before),
            "scheduled": energy_summary(scheduled),
            "changed_event_count": len(shifts),
            "largest_shift_s": max(shifts, default=0.0),
            **({} if public is None else {"public_changes": public}),
            "conflicts": list(map(conflict_summary, plan.conflicts)),
            "scheduled_conflicts": list(map(conflict_summary, scheduled.conflicts)),
            "trains": [_train(train, scheduled, plan, train.id in joint) for train in trains],
        }
    )


def optimum_summary(optimum: Optimum) -> Document:
    document, bound = change_summary(optimum.scheduled, optimum.plan, optimum.joint), optimum.lower_bound
    trains, reached = document.pop("trains"), optimum.plan.energy.after_feedback
    for train in trains:
        alone = None if train["id"] in optimum.plan.passings else optimum.alone  # which stops everywhere
        train["alone_energy_kwh"] = alone and kwh(energy_with_standing(alone[train["id"]]).drawn)
    if "batteries" in document:
        document["batteries"] = with_retimed_batteries(document["batteries"], optimum.for_smallest_batteries)
    return document | {
        "status": optimum.status,
        "kept_as_written": optimum.plan is optimum.scheduled,
        "lower_bound_kwh": bound and kwh(bound.after_feedback),
        "above_lower_bound_pct": bound and percent(reached - bound.after_feedback, bound.after_feedback),
        "held_trains": [train["id"] for train in trains if train["id"] in optimum.held],
        "held_because": optimum.held_because or None,
        "reordered": list(optimum.reordered),
        "conflicts_found": list(map(conflict_summary, optimum.found)),
        "costliest_rules": list(_costliest(optimum)),
        **({} if optimum.for_energy else _smoothness(optimum.plan) | _smoothness(optimum.scheduled, "scheduled_")),
        "trains": trains,
    }


def tradeoff_summary(points: Iterable[TradeoffPoint]) -> list[Document]:
    return [
        {"journey_time_s": number(point.journey_time, 1), **_energy(point.energy), "kwh_per_s": kwh(point.price)}
        for point in points
    ]


def window_table(relaxation: Document) -> Table:
    header = "train station run_s min_run_s supplement_s supplement_pct"
    windows = [(event, side) for event in ("arrival", "departure") for side in ("earliest", "latest")]
    rows: list[Sequence[Any]] = [
        [train["id"], *(call[key] for key in header.split()[1:])]
        + [time for event in ("arrival", "departure") for time in call[f"{event}_window_s"] or (None, None)]
        for train in relaxation["trains"]
        for call in train["calls"]
    ]
    return Table([*header.split(), *(f"{side}_{event}_s" for event, side in windows)], rows)


def conflict_table(document: Document) -> Table:
    records = ({"train": c["trains"][0], "other_train": c["trains"][1], **c} for c in document["conflicts"])
    return Table.of("train other_train kind line track from_m to_m time overlap_s repeat_s", records)


def _energy(energy: Energy) -> Document:
    return {
        "energy_kwh": kwh(energy.drawn),
        "regenerated_kwh": kwh(energy.regenerated),
        "after_feedback_kwh": kwh(energy.after_feedback),
    }


def _smoothness(plan: Plan, prefix: str = "") -> Document:
    paths = plan.trajectories.values()
    return {
        f"{prefix}effort_kn2s": round(effort(paths) / KILO**2),
        f"{prefix}discomfort_m2s3": number(discomfort(paths)),
    }


def _train(train: Train, scheduled: Plan, plan: Plan, joint: bool) -> Document:
    trajectory, last = plan.trajectories[train.id], len(train.calls) - 1
    return {
        "id": train.id,
        "method": "mtto" if joint else "stto",
        **_energy(plan.energies[train.id]),
        "scheduled_energy_kwh": kwh(scheduled.energies[train.id].drawn),
        **diesel_summary(plan, train.id),
        "calls": [
            {
                "station": call.station,
                "arrival_s": call.arrival if index > 0 or not call.stops else None,
                "departure_s": call.departure if index < last or not call.stops else None,
                "stops": call.stops,
                **public,
            }
            for index, (call, public) in enumerate(zip(train.calls, public_call_keys(train), strict=True))
        ],
        "runs": list(run_summaries(trajectory, plan.marginals[train.id])),
    }


def run_summaries(trajectory: Trajectory, marginals: list[float]) -> Iterator[Document]:
    journey = trajectory.journey
    runs = zip(
        journey.runs,
        trajectory.profiles,
        pairwise(map(journey.route.describe, journey.run_ends)),
        marginals,
        strict=True,
    )
    for run, profile, (start, end), marginal in runs:
        least, duration = fastest_run(run).duration, profile.duration
        yield {
            "from": start,
            "to": end,
            "run_s": number(duration, 1),
            "min_run_s": number(least, 2),
            "supplement_pct": number((duration / least - 1) / PERCENT, 1),
            "marginal_kwh_per_s": kwh(marginal),
        }


def _costliest(optimum: Optimum) -> Iterator[Document]:
    journeys = optimum.plan.scenario.journeys
    for bound, price in sorted(optimum.prices.items(), key=lambda entry: -round(entry[1]))[:COSTLIEST]:
        if kwh(price):
            yield {
                "trains": list(bound.trains),
                "rule": bound.rule,
                "place": bound.place(journeys),
                "kwh_per_s": kwh(price),
            }


def _relaxed_call(entry: RelaxedCall) -> Document:
    def window(times: Window | None) -> list[float | None] | None:
        return times and [number(time, 2) for time in times]

    document = {
        "station": entry.call.station,
        "stops": entry.call.stops,
        "arrival_s": entry.arrival_window and entry.call.arrival,
        "departure_s": entry.departure_window and entry.call.departure,
        "arrival_window_s": window(entry.arrival_window),
        "departure_window_s": window(entry.departure_window),
        "run_s": number(entry.run),
        "min_run_s": number(entry.min_run, 2),
    }
    if entry.run is None or entry.min_run is None:
        return document | {"supplement_s": None, "supplement_pct": None}
    supplement = entry.run - entry.min_run
    return document | {
        "supplement_s": number(supplement, 2),
        "supplement_pct": number(supplement / entry.min_run / PERCENT, 1),
    }
