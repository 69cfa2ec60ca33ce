"""The rows of trajectories.csv and switching_points.csv."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import repeat
from typing import Any

import numpy as np

from eetimetable.files.spreadsheet import Table, csv_cell, csv_rows, csv_text, number_rows
from eetimetable.motion.regimes import regimes
from eetimetable.motion.stages import stage_regimes
from eetimetable.motion.trajectory import Trajectory
from eetimetable.planning.plan import Plan
from eetimetable.progress import with_progress
from eetimetable.railway.steps import Array
from eetimetable.railway.units import KILO, KMH, clock

HEADER = ("train", "line", "position_m", "time_s", "speed_kmh", "traction_kn", "braking_kn", "regime")
# In metres: a row at a junction is looked up this far along the line that it belongs to.
NUDGE = 1e-4
# The rows of so many trains are kept for their twins, which takes some 50 MB at most.
MOST_FORMS = 512


def trajectory_table(trajectories: Iterable[Trajectory]) -> Table:
    rows: list[Sequence[Any]] = []
    for path in trajectories:
        lines, position = positions(path)
        numbers = (column.tolist() for column in (position, _times(path), *_driving(path)))
        rows += zip(repeat(path.journey.id), lines, *numbers, regimes(path), strict=False)
    return Table(list(HEADER), rows)


def trajectory_csv(trajectories: Collection[Trajectory]) -> Iterator[str]:
    """The text of `trajectory_table`, made faster for the millions of rows of a large day."""
    cell = cache(csv_cell)

    @lru_cache(maxsize=MOST_FORMS)
    def form_of(original: Trajectory) -> str:
        """The rows that twins share, with %s in place of the train and the time."""
        lines, position = positions(original)
        names = {line: "%s," + cell(line).replace("%", "%%") for line in set(lines)}
        numbers = number_rows(position, np.full(len(position), np.nan), *_driving(original), missing="%s")
        return csv_rows(map(names.__getitem__, lines), numbers, regimes(original))

    yield csv_text(HEADER, [])
    for path in with_progress("Writing the trajectories", trajectories):
        times = number_rows(_times(path))
        cells = [cell(path.journey.id)] * (2 * len(times))
        cells[1::2] = times
        yield form_of(path.origin[0]) % tuple(cells)


def positions(trajectory: Trajectory) -> tuple[list[str], Array]:
    """The line and the position on it of each row. The two rows of a dwell at a junction are on different lines."""
    legs, distance = trajectory.journey.route.legs, trajectory.rows.distance
    leaving = np.append(True, np.diff(distance) == 0)
    index = np.searchsorted([leg.end for leg in legs[:-1]], distance + np.where(leaving, NUDGE, -NUDGE))
    origin, direction, start = np.array([(leg.origin, leg.direction, leg.start) for leg in legs])[index].T
    lines = np.array([leg.line.id for leg in legs], object)[index]
    return lines.tolist(), _rounded(origin + direction * (distance - start), 3)


def _times(path: Trajectory) -> Array:
    return _rounded(path.rows.time, 3)


def _driving(path: Trajectory) -> tuple[Array, Array, Array]:
    """A trajectory's speed in km/h, and its traction and braking in kN."""
    force = np.append(path.rows.force, 0) / KILO
    traction, braking = np.maximum(force, 0), np.maximum(-force, 0)
    return _rounded(path.rows.speed / KMH, 4), _rounded(traction, 3), _rounded(braking, 3)


def _rounded(column: Array, decimals: int) -> Array:
    return np.asarray(column.round(decimals) + 0.0)  # adding zero turns -0.0 into 0.0


def switching_table(plan: Plan) -> Table:
    """The driver's table of the four-stage method: a row for each stage and stop, with the state at its start."""
    header = "train line position_m time speed_kmh regime duration_s time_s"
    return Table(
        header.split(), [row for trajectory in plan.trajectories.values() for row in _switching_rows(trajectory)]
    )


def _switching_rows(trajectory: Trajectory) -> Iterator[Sequence[Any]]:
    rows, (lines, places) = trajectory.rows, positions(trajectory)
    regimes = [regime for profile in trajectory.profiles for regime in (*stage_regimes(profile), "dwell")]
    if rows.speed[-1]:  # it leaves the area at speed
        regimes.pop()
    switches = [i for i, regime in enumerate(regimes) if not i or regime != regimes[i - 1]]
    times, speeds = rows.time.tolist(), (rows.speed / KMH).tolist()
    for i, until in zip(switches, [*switches[1:], len(times) - 1], strict=True):
        state = round(float(places[i]), 2), clock(times[i]), round(speeds[i], 2)
        yield trajectory.journey.id, lines[i], *state, regimes[i], round(times[until] - times[i], 2), round(times[i], 2)
