"""What the pictures of a plan show. The result of each job states it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

from eetimetable.files.spreadsheet import Table
from eetimetable.planning.dispatch.changes import Change, timed_changes
from eetimetable.planning.plan import Plan
from eetimetable.planning.relax import Relaxation
from eetimetable.railway.disturbance import Disturbance
from eetimetable.railway.public import has_public_times
from eetimetable.railway.scenario import Scenario
from eetimetable.railway.timetable import Train
from eetimetable.report.documents.events import event_table
from eetimetable.report.documents.summary import Document
from eetimetable.report.html.thinning import MOST_MARKED
from eetimetable.report.parts import Listing

AS_WRITTEN = "As written"
# The columns of a listing that hold the id of a station.
STATION_COLUMNS = ("Station", "From", "To", "Place")


@dataclass(frozen=True, eq=False)
class Subject:
    """A plan, perhaps another to compare it with, and what the two are called."""

    document: Document  # the job's summary
    plan: Plan
    names: dict[str, str]  # of the plan "after", and of the one "before" if there is one
    scheduled: Plan | None = None  # the one before
    # Conflicts to mark besides the plan's own: "before", "hindered" by signals, or between the trains' optima "alone".
    other_conflicts: dict[str, list[Document]] = field(default_factory=dict)
    relaxation: Relaxation | None = None
    disturbance: Disturbance = field(default_factory=Disturbance)  # that the plan recovers from

    @property
    def plans(self) -> dict[str, Plan]:
        return {"before": self.scheduled, "after": self.plan} if self.scheduled else {"after": self.plan}

    @property
    def is_retimed(self) -> bool:
        """Whether the job sets new times, unlike one that only compares ways to drive."""
        return "changed_event_count" in self.document

    @cached_property
    def has_public_times(self) -> bool:
        return any(map(has_public_times, self.plan.scenario.timetable.trains))

    @cached_property
    def trains(self) -> dict[str, Document]:
        """What the summary says of each train, by its id."""
        return {train["id"]: train for train in self.document.get("trains", ())}

    @cached_property
    def retimed_trains(self) -> tuple[list[Train], list[Train]]:
        """The trains that both plans have: those of the plan before, and in the same order those of the plan after."""
        old = {train.id: train for train in self.scheduled.scenario.timetable.trains} if self.scheduled else {}
        new = [train for train in self.plan.scenario.timetable.trains if train.id in old]
        return [old[train.id] for train in new], new

    @cached_property
    def conflicts(self) -> list[Document]:
        """All conflicts. The `list` of each is "after", or its key in `other_conflicts`."""
        lists = {"after": self.document["conflicts"], **self.other_conflicts}
        return [conflict | {"list": name} for name, conflicts in lists.items() for conflict in conflicts]

    @cached_property
    def marked(self) -> list[Document]:
        """The conflicts that the page lists and marks, in their order: of a very long list, the largest."""
        counts: Counter[str] = Counter()
        kept = []
        for index, conflict in sorted(enumerate(self.conflicts), key=lambda entry: -entry[1]["overlap_s"]):
            counts[conflict["list"]] += 1
            if counts[conflict["list"]] <= MOST_MARKED:
                kept.append(index)
        return [self.conflicts[index] for index in sorted(kept)]

    @cached_property
    def events(self) -> Table:
        """The rows of events.csv for the trains that both plans have."""
        return event_table(*self.retimed_trains)

    @cached_property
    def changes(self) -> list[Change]:
        """The changes of order and track that the summary tells, with their times and the names of their stations."""
        if not (self.scheduled and self.document["reordered"]):
            return []
        return list(timed_changes(self.scheduled, self.plan, self.place))

    def station_near(self, conflict: Document) -> str:
        """The id of the station in which a conflict lies, or else of the nearest."""
        line = next(line for line in self.plan.scenario.infrastructure.lines if line.id == conflict["line"])
        middle = (conflict["from_m"] + conflict["to_m"]) / 2
        return min(line.stations, key=lambda station: max(station.area[0] - middle, middle - station.area[1])).id

    def conflict_count(self, name: str) -> int:
        return sum(conflict["list"] == name for conflict in self.conflicts)

    @cached_property
    def stations(self) -> dict[str, str]:
        return station_names(self.plan.scenario)

    def place(self, words: str) -> str:
        """The name of the station with this id. Any other words stay as they are."""
        return self.stations.get(words, words)

    def linked(self, listing: Listing) -> Listing:
        """A listing for the page: stations have their names, and a click on a train's row shows its driving."""
        by_train = "Train" in listing.columns[:1]
        targets = [{"train": row[0]} for row in listing.rows] if by_train else []
        return replace(with_station_names(listing, self.stations), targets=targets)


def station_names(scenario: Scenario) -> dict[str, str]:
    lines = scenario.infrastructure.lines
    return {station.id: station.name or station.id for line in lines for station in line.stations}


def with_station_names(listing: Listing, names: dict[str, str]) -> Listing:
    rows = list(map(list, listing.rows))
    for index in (index for index, column in enumerate(listing.columns) if column in STATION_COLUMNS):
        for row in rows:
            row[index] = names.get(row[index], row[index])
    return replace(listing, rows=rows)
