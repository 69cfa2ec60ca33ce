"""What the coarse mesh misses is settled among a few trains, with the answer that solving them all gives."""

import pytest
import yaml
from planning.optimize.test_large_days import short_metro
from support import audit

import eetimetable
from eetimetable.control.engine import Engine
from eetimetable.errors import InfeasibleError
from eetimetable.planning import decomposition
from eetimetable.planning.optimize import pressed, steps
from eetimetable.railway.units import clock

TRAINS, RUNS = 12, 5


@pytest.fixture
def on_the_full_mesh(monkeypatch):
    """The numbers of runs in the problems that MTTO solves on the full mesh."""
    sizes, begin = [], Engine.begin

    def watched(engine, problems, stage):
        if stage == steps.TOGETHER:
            sizes.extend(len(problem.drives) for problem in problems if problem.settings.fineness == 1)
        return begin(engine, problems, stage)

    monkeypatch.setattr(Engine, "begin", watched)
    return sizes


def metro(folder, change):
    """Trains that all hinder each other, after a `change` to their timetable."""
    file = short_metro(folder, headway=128, trains=TRAINS) / "timetable.yaml"
    timetable = yaml.safe_load(file.read_text("utf-8"))
    change(timetable, eetimetable.relax(folder).summary["trains"])
    file.write_text(yaml.safe_dump(timetable), "utf-8")
    return folder


def test_a_miss_that_is_the_error_of_the_mesh_is_mended(tmp_path, monkeypatch, on_the_full_mesh):
    """The first train needs 114.02 s for 2 km, and 0.05 s more on this coarse mesh."""

    def hurry_the_first(timetable, relaxed):
        latest = clock(relaxed[0]["calls"][0]["departure_s"] + 114.03, 2)
        timetable["trains"][0]["timing_points"] = [{"position_m": 2000, "latest": latest}]

    folder = metro(tmp_path / "in", hurry_the_first)
    monkeypatch.setattr(decomposition, "COARSE", 0.1)
    result = eetimetable.optimize(folder)
    result.write(tmp_path / "out", report=False)
    audit(folder, tmp_path / "out")
    assert 0 < max(on_the_full_mesh) < TRAINS * RUNS / 2

    monkeypatch.setattr(pressed, "MOST_TRAINS", 0)
    whole = eetimetable.optimize(folder)
    assert max(on_the_full_mesh) == TRAINS * RUNS
    assert result.energy_kwh == pytest.approx(whole.energy_kwh, rel=1e-3)


def test_a_real_miss_is_proved_by_the_trains_concerned(tmp_path, monkeypatch, on_the_full_mesh):
    def squeeze_the_last(timetable, relaxed):
        leader, follower = timetable["trains"][-2:]
        time = relaxed[-2]["calls"][2]["departure_s"]
        leader["calls"][2]["departure_window"] = [clock(time + 30), None]
        follower["calls"][2]["arrival_window"] = [None, clock(relaxed[-1]["calls"][2]["arrival_s"] - 15)]

    def shortfalls():
        with pytest.raises(InfeasibleError) as raised:
            eetimetable.optimize(folder)
        return {shortfall.trains: shortfall.seconds for shortfall in raised.value.shortfalls}

    folder = metro(tmp_path, squeeze_the_last)
    of_few = shortfalls()
    assert 0 < max(on_the_full_mesh) <= TRAINS * RUNS / 2

    monkeypatch.setattr(pressed, "MOST_TRAINS", 0)
    assert of_few == pytest.approx(shortfalls(), abs=0.1)
    assert max(on_the_full_mesh) == TRAINS * RUNS
