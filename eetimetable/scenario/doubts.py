"""Warnings about a valid infrastructure: keys that have no effect, and trains that do not fit where they stop."""

from __future__ import annotations

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from math import isfinite
from typing import NamedTuple

from eetimetable.errors import warn
from eetimetable.files.values import parse_number
from eetimetable.files.yaml_tree import Location, Node, entries, location_of, name_in
from eetimetable.railway.infrastructure import FORWARD, Infrastructure, Line, Signalling, TemporaryLimit
from eetimetable.railway.journey import SAME_PLACE, Journey, is_bound_by, would_slow
from eetimetable.railway.route import Leg, Visit
from eetimetable.railway.scenario import Scenario
from eetimetable.railway.units import KMH, clock

# More warnings of one kind than this would hide those of the others.
MOST_OF_A_KIND = 3


class Doubt(NamedTuple):
    """Something in a valid infrastructure that is probably not meant."""

    keys: tuple[str | int, ...]  # the keys and indices that lead to the entry in infrastructure.yaml
    cause: str
    remedy: str
    entry_id: str | None = None  # picks one from the list that the keys lead to

    def location_in(self, tree: Node) -> Location:
        if self.entry_id is None:
            return location_of(tree, *self.keys)
        listed = entries(entries(tree, "lines")[int(self.keys[1])], str(self.keys[-1]))
        named = (entry.location() for entry in listed if entry.get("id") == self.entry_id)
        return next(named, location_of(tree, *self.keys))


def warn_of_infrastructure(scenario: Scenario, tree: Node) -> None:
    """Warns of each doubt, at its place in `tree`, which the scenario's infrastructure was built from."""
    infrastructure = scenario.infrastructure
    kinds = [
        list(_idle_limits(scenario)),
        list(_rears_outside(scenario)),
        list(_idle_signalling(infrastructure.signalling)),
        list(_off_the_line(infrastructure)),
        list(_signals_in_stations(infrastructure)),
        list(_overruled_tracks(infrastructure, tree)),
        list(_idle_balance(infrastructure)),
        list(_idle_chargers(infrastructure)),
        list(_idle_tracks_of_halts(scenario)),
        [*_repeated_tags(infrastructure), *_unused_tags(scenario)],
    ]
    for doubts in kinds:
        for doubt in doubts[:MOST_OF_A_KIND]:
            warn(str(doubt.location_in(tree).mistake(doubt.cause, doubt.remedy)))
        if more := len(doubts[MOST_OF_A_KIND:]):
            warn(f"{location_of(tree).file} has {more} more of this kind.")


def limit_in_words(line: str, limit: TemporaryLimit) -> str:
    """A temporary limit, as the subject of a sentence."""
    times = ("since", limit.since), ("until", limit.until)
    hours = "".join(f" {word} {clock(time)}" for word, time in times if isfinite(time))
    place = f"from {limit.low:g} to {limit.high:g} m on line {line}"
    return f"The temporary limit of {limit.speed / KMH:g} km/h {place}{hours}"


def _idle_limits(scenario: Scenario) -> Iterator[Doubt]:
    """Temporary limits that bind no train, or that the repeats of a train would drive through."""
    journeys = scenario.journeys.values()
    for number, line in enumerate(scenario.infrastructure.lines):
        for index, limit in enumerate(line.temporary_limits):
            keys, name = ("lines", number, "temporary_speed_limits", index), limit_in_words(line.id, limit)
            passing = [journey for journey in journeys if would_slow(journey, line.id, limit)]
            free = [journey.id for journey in passing if not is_bound_by(journey, line.id, limit)]
            if free and scenario.timetable.period:
                cause = f"{name} does not bind {free[0]} as written, and so none of its repeats."
                yield Doubt(
                    keys, cause, "Leave out its hours to bind them all, or give it to recover as a disturbance."
                )
            elif len(free) == len(passing):
                yield Doubt(
                    keys, f"{name} binds no train.", f"Check its {'hours' if free else 'speed, place and direction'}."
                )


def _rears_outside(scenario: Scenario) -> Iterator[Doubt]:
    """Trains that stop on their way with their rear on the open line, where other trains are meant to get past."""
    alike = {(one.route, one.train.stock.length, one.run_ends): one for one in reversed(scenario.journeys.values())}
    tracks: dict[tuple[str, int], set[int]] = defaultdict(set)  # that are used, by station and direction
    for leg in {leg for route, _, _ in alike for leg in route.legs}:
        for visit in leg.visits:
            tracks[visit.station.id, leg.direction].add(visit.track)
    named = set()
    for journey in reversed(alike.values()):
        for leg, visit in _stops_on_the_way(journey):
            stop = visit.station.id, leg.direction
            entry = leg.span(*visit.station.area)[0]
            outside = entry - (visit.distance - journey.train.stock.length)
            single = leg.line.tracks.at_one(leg.position(entry - SAME_PLACE)) == 1
            crossed = single and tracks[visit.station.id, -leg.direction] - {visit.track}
            is_loop = visit.station.signals and (crossed or len(tracks[stop]) > 1)
            if outside > SAME_PLACE and is_loop and stop not in named:
                named.add(stop)
                yield _rear_outside(scenario.infrastructure, journey, leg, visit, outside)


def _stops_on_the_way(journey: Journey) -> Iterator[tuple[Leg, Visit]]:
    stops = set(journey.run_ends[1:-1])
    return ((leg, visit) for leg in journey.route.legs for visit in leg.visits[1:] if visit.distance in stops)


def _rear_outside(infrastructure: Infrastructure, journey: Journey, leg: Leg, visit: Visit, outside: float) -> Doubt:
    station, length = visit.station, journey.train.stock.length
    low, high = station.area
    cause = (
        f"Train {journey.id} is {length:g} m long, so at {station.id} it stands with {outside:g} m outside the "
        "station's area, and blocks the line behind it."
    )
    if length <= high - low:
        side, clear = "forward" if leg.direction == FORWARD else "backward", leg.position(visit.distance + outside)
        remedy = f"With stop_m: {{{side}: {clear:.10g}}}, or further on, it stands clear."
    else:
        remedy = f"No stop_m would help, as the area is {high - low:g} m long: check area_m."
    number = [line.id for line in infrastructure.lines].index(leg.line.id)
    return Doubt(("lines", number, "stations"), cause, remedy, station.id)


def _idle_signalling(signalling: Signalling) -> Iterator[Doubt]:
    """Keys of one signalling system that are given under the other."""
    usual = Signalling()
    if signalling.system == "fixed_block":
        given = {"safe_distance_m": signalling.safe_distance, "add_braking_distance": signalling.add_braking_distance}
        system = "moving_block"
    else:
        given = {
            "approach_speed_kmh": signalling.approach_speed != usual.approach_speed,
            "speed_steps_kmh": signalling.speed_steps != usual.speed_steps,
        }
        system = "fixed_block"
    for key in filter(given.get, given):
        cause = f"{key} has no effect under {signalling.system}."
        yield Doubt(("signalling", key), cause, f"Remove it, or give system: {system}.")


def _off_the_line(infrastructure: Infrastructure) -> Iterator[Doubt]:
    """Signals and sections that lie wholly beyond the stations of their line, as happens with kilometres for metres."""
    for number, line in enumerate(infrastructure.lines):
        signals = [(at, at) for at in (*line.forward_signals, *line.backward_signals)]
        for key, stretches in (("signals_m", signals), ("neutral_sections_m", line.neutral_sections)):
            if stretches and not any(_on_the_open_line(line, *stretch) for stretch in stretches):
                cause = f"Nothing in {key} of line {line.id} lies on its open line."
                yield Doubt(("lines", number, key), cause, "Give positions in metres.")
        if max(line.tracks.values) > 2:
            cause = f"Line {line.id} has more than two tracks, but each direction uses only one."
            yield Doubt(("lines", number, "tracks"), cause, "Give each pair of tracks a line of its own.")
    lines = {line.id: line for line in infrastructure.lines}
    for index, section in enumerate(infrastructure.power_supply.sections if infrastructure.power_supply else ()):
        stations = lines[section.line].stations
        if section.high < stations[0].area[0] or section.low > stations[-1].area[1]:
            cause = f"The supply section {section.id} lies beyond the ends of line {section.line}."
            yield Doubt(("power_supply", "sections", index), cause, "Give positions in metres.")


def _signals_in_stations(infrastructure: Infrastructure) -> Iterator[Doubt]:
    """Signals within the area of a station, which is one block for each track. Each line is named once."""
    for number, line in enumerate(infrastructure.lines):
        signals = sorted((*line.forward_signals, *line.backward_signals))
        if not any(_on_the_open_line(line, at, at) for at in signals):
            continue  # `_off_the_line` says so
        within: list[tuple[float, str]] = []
        for station in (station for station in line.stations if station.signals):
            low, high = station.area[0] + SAME_PLACE, station.area[1] - SAME_PLACE
            within += ((at, station.id) for at in signals[bisect(signals, low) : bisect(signals, high)])
        if within:
            (at, name), more = within[0], f" The same holds for {len(within) - 1} more." if within[1:] else ""
            cause = f"The signal at {at:.10g} m of line {line.id} has no effect, as the area of {name} is one block."
            yield Doubt(("lines", number, "signals_m"), cause + more, "Take it out, or narrow the station's area_m.")


def _overruled_tracks(infrastructure: Infrastructure, tree: Node) -> Iterator[Doubt]:
    """Junctions to which one line gives fewer tracks than another does."""
    tracks = {station.id: station.tracks for line in infrastructure.lines for station in line.stations}
    for number, line in enumerate(entries(tree, "lines")):
        for entry in entries(line, "stations"):
            station, given = name_in(entry, "id"), entry.get("tracks")
            if given is not None and parse_number(str(given)) < tracks[station]:
                cause = f"{station} has the {tracks[station]} tracks that another line gives it, and not {given}."
                yield Doubt(("lines", number, "stations"), cause, "Give the number on one line only.", station)


def _idle_chargers(infrastructure: Infrastructure) -> Iterator[Doubt]:
    for number, line in enumerate(infrastructure.lines):
        for station in line.stations:
            if station.charger and all(map(line.has_wire_at, station.stops or [station.position])):
                cause = f"The charger at {station.id} has no effect, as units charge from the wire there."
                yield Doubt(
                    ("lines", number, "stations"), cause, "Remove it, or give the line its wired_m.", station.id
                )


def _idle_tracks_of_halts(scenario: Scenario) -> Iterator[Doubt]:
    """Halts that are given more tracks than their line has, or at which a train names a track that it is not on."""
    lines = list(enumerate(scenario.infrastructure.lines))
    halts = [(number, line, station) for number, line in lines for station in line.stations if not station.signals]
    astray: dict[str, tuple[str, int | None]] = {}
    for journey in scenario.journeys.values() if halts else ():
        taken = {visit.distance: visit.track for visit in journey.route.visits}
        calls = zip(journey.train.calls, journey.route.call_distances, strict=True)
        astray |= {call.station: (journey.id, call.track) for call, at in calls if call.track not in (None, taken[at])}
    for number, line, halt in halts:
        cause = f"{halt.id} has no signals, so trains stay on the track of the line there"
        if halt.id in astray:
            cause += ", although {} names track {}.".format(*astray[halt.id])
        elif halt.tracks > line.tracks.at_one(halt.position):
            cause += f", although it is given {halt.tracks} tracks."
        else:
            continue
        yield Doubt(("lines", number, "stations"), cause, "Take that out, or give it signals.", halt.id)


def _idle_balance(infrastructure: Infrastructure) -> Iterator[Doubt]:
    """Keys of the supply's balance, where a circuit takes its place."""
    if (supply := infrastructure.power_supply) and supply.circuit:
        given = {
            "sections": supply.sections,
            "reach_m": isfinite(supply.reach),
            "transfer_loss_pct": supply.transfer_loss,
        }
        for key in (key for key, value in given.items() if value):
            cause = f"{key} has no effect, as the supply has substations."
            yield Doubt(("power_supply", key), cause, f"Leave it out, or in a layer write {key}: null.")


def _on_the_open_line(line: Line, low: float, high: float) -> bool:
    """Whether a stretch reaches in between the areas of a line's first station and its last."""
    return high >= line.stations[0].area[1] and low <= line.stations[-1].area[0]


def _repeated_tags(infrastructure: Infrastructure) -> Iterator[Doubt]:
    for number, line in enumerate(infrastructure.lines):
        tags = [tag for tag, _, _ in line.tagged_limits]
        for index, tag in enumerate(tags):
            if tag in tags[:index]:
                cause = f"Line {line.id} has limits for the tag {tag} twice, and only the first count."
                yield Doubt(("lines", number, "tagged_speed_limits", index), cause, "Merge them.")


def _unused_tags(scenario: Scenario) -> Iterator[Doubt]:
    """Tagged limits that no train takes, while some train has a tag that no line knows: one of the two is misspelt."""
    lines = scenario.infrastructure.lines
    carried = {tag for train in scenario.timetable.trains if (tag := train.stock.speed_limit_tag)}
    unknown = sorted(carried - {tag for line in lines for tag, _, _ in line.tagged_limits})
    for number, line in enumerate(lines if unknown else ()):
        for index, (tag, _, _) in enumerate(line.tagged_limits):
            if tag not in carried:
                cause = f"No train has the tag {tag}, and no line has limits for the tag {unknown[0]}."
                yield Doubt(("lines", number, "tagged_speed_limits", index), cause, "Check their spelling.")
