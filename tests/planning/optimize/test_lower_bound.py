"""The lower bound is one whatever the method and the tracks, and a plan below it is refused."""

from dataclasses import replace

import pytest
from support import SCENARIOS, cli, line, stock, train, write_scenario

import eetimetable
from eetimetable.control.engine import Engine
from eetimetable.errors import OutOfTimeError, SolverError
from eetimetable.planning.optimize import reorder
from eetimetable.planning.optimize.lower_bound import lower_bound_for
from eetimetable.planning.optimize.pipeline import optimize

NONSTOP = SCENARIOS / "yizhuang-nonstop"
PUBLISHED_KWH = 24.179  # Ye and Liu 2017, table 5


def test_a_coarse_method_does_not_raise_the_bound():
    summary = eetimetable.optimize(NONSTOP, method="constant-force", subsection_m=1000).summary
    assert summary["lower_bound_kwh"] == pytest.approx(PUBLISHED_KWH, rel=1e-3)
    assert summary["above_lower_bound_pct"] > 3


def test_the_bound_is_not_clamped_to_a_result_without_a_mesh():
    usual, meshless = (eetimetable.optimize(NONSTOP, method=m).summary for m in ("collocation", "four-stage"))
    assert meshless["lower_bound_kwh"] == usual["lower_bound_kwh"] > meshless["energy_kwh"]
    assert "% of the bound, below it by the error of its mesh" in cli("optimize", NONSTOP, "--method", "four-stage").out


def test_a_plan_clearly_below_the_bound_is_a_defect(tmp_path):
    with Engine() as engine:
        on_time, late = (
            optimize(eetimetable.load(write_scenario(tmp_path, {"trains": [train("T", "A 8:00", arrival)]})), engine)
            for arrival in ("B 8:03", "B 8:03:02")
        )
        with pytest.raises(SolverError, match="below the lower bound"):
            lower_bound_for(replace(on_time, plan=late.plan), on_time.task, on_time.alone, engine, any_track=False)


def test_a_time_that_is_rounded_past_a_window_at_the_minimum_running_time_is_no_defect(tmp_path):
    """The fastest run takes 107.46 s. The new timetable says 107.5, which saves 1.6 % of the energy."""
    stop = {"station": "B", "arrival": "8:01:47.46", "departure": "8:03:35", "arrival_window": [None, "8:01:47.46"]}
    timetable = {"trains": [train("T", "A 8:00", stop, "C 8:05:30")]}
    summary = eetimetable.optimize(write_scenario(tmp_path, timetable, {"lines": [line((0, 2000, 4000))]})).summary
    assert summary["trains"][0]["runs"][0]["run_s"] == 107.5
    assert 0 < summary["above_lower_bound_pct"] < 5


def overtaking(folder, **station):
    """Both trains are written on track 1 at B, where the one behind catches up."""
    track = line((0, 6000, 12000), signals_m={"forward": [1500, 3000, 4500, 7500, 9000, 10500]})
    track["stations"][1] |= station
    trains = [train("S", "A 8:00", "B 8:05 8:09", "C 8:16"), train("F", "A 8:04", "C 8:12")]
    timetable = {"rolling_stock": [stock()], "rules": {"min_dwell_s": 30, "max_dwell_s": 400}, "trains": trains}
    return write_scenario(folder, timetable, {"lines": [track]})


def test_with_reorder_the_bound_holds_for_a_faster_track(tmp_path):
    slow = overtaking(tmp_path / "slow", track_limits=[{"track": 1, "speed_limit_kmh": 60}])
    limited, free = (eetimetable.optimize(f, reorder=True).summary for f in (slow, overtaking(tmp_path / "free")))
    assert limited["lower_bound_kwh"] == free["lower_bound_kwh"] <= limited["energy_kwh"]
    assert limited["lower_bound_kwh"] < 0.95 * sum(entry["alone_energy_kwh"] for entry in limited["trains"])


def test_reorder_that_runs_out_of_time_says_so(monkeypatch):
    def expire(*_):
        raise OutOfTimeError("The time limit ran out.")

    monkeypatch.setattr(reorder.OrderMilp, "solve", expire)
    summary = eetimetable.optimize(SCENARIOS / "single-track", reorder=True).summary
    assert (summary["status"], summary["conflicts"]) == ("time_limit", [])
