"""The two files of a scenario that a result writes. Another process can make those of a large day meanwhile."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache

from eetimetable.control.workers import Workers
from eetimetable.railway.scenario import Scenario
from eetimetable.scenario.reading import INFRASTRUCTURE, TIMETABLE
from eetimetable.scenario.value import ScenarioValue
from eetimetable.scenario.writing import planned_as_written, sources_of

# With fewer calls than this, a worker would not have started and made the texts before the other files are done.
MANY_CALLS = 8_000
# A worker's copies take some 4 kB for each call. On a day larger than this, memory is scarcer than time.
MOST_CALLS = 150_000


class _Texts:
    """The texts of the timetable and the infrastructure, which are made together."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._made: dict[str, str] = {}

    def get(self) -> dict[str, str]:
        self._made = self._made or _texts_of(self._scenario)
        return self._made

    def begin(self, workers: Workers) -> Callable[[], dict[str, str]]:
        """Sets a worker going on `get`, if that pays. What it returns waits for the texts."""
        scenario = self._scenario
        calls = sum(len(train.calls) for train in scenario.timetable.trains)
        if self._made or workers.jobs == 1 or not MANY_CALLS <= calls <= MOST_CALLS:
            return self.get
        as_read = scenario.as_read and ScenarioValue.of(scenario.as_read)  # values are pickled without their journeys
        return workers.aside(_texts_of, ScenarioValue.of(replace(scenario, as_read=as_read)))


@dataclass(frozen=True)
class ScenarioFile:
    """Makes the text of one of the two files when it is called."""

    texts: _Texts
    name: str

    def __call__(self) -> str:
        return self.texts.get()[self.name]


def scenario_files(scenario: Scenario) -> dict[str, Callable[[], str | bytes]]:
    """The two files of a scenario, for a result that writes them."""
    texts = _Texts(scenario)
    return {name: ScenarioFile(texts, name) for name in (TIMETABLE, INFRASTRUCTURE)}


@contextmanager
def begun_scenario_files(makers: Mapping[str, object], jobs: int) -> Iterator[dict[str, Iterator[str]]]:
    """The contents of those files that are a scenario's. Each is waited for only when it is read, within the block."""

    def content(wait: Callable[[], dict[str, str]], name: str) -> Iterator[str]:
        yield wait()[name]

    own = {name: file for name, file in makers.items() if isinstance(file, ScenarioFile)}
    with closing(Workers(jobs, module=__name__)) as workers:
        waits = {texts: cache(texts.begin(workers)) for texts in {file.texts for file in own.values()}}
        yield {name: content(waits[file.texts], file.name) for name, file in own.items()}


def _texts_of(scenario: Scenario, _seconds: float = 0.0) -> dict[str, str]:
    timetable, infrastructure = sources_of(planned_as_written(scenario))
    return {TIMETABLE: timetable.text, INFRASTRUCTURE: infrastructure.text}
