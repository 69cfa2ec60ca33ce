"""What the duals say, against solving again with the seconds changed."""

from itertools import pairwise

import pytest
from planning.rules.written import changed, dawdling, hurried, short_line
from support import stock, train, write_scenario

import eetimetable

KEEP = ("--keep-times",)
BACK = train("U", "C 8:00", "B 8:03:05 8:03:35", "A 8:05:30")
ELECTRIC = stock(
    traction=stock()["traction"] | {"efficiency_pct": 85}, regeneration={"efficiency_pct": 70}, auxiliary_power_kw=90
)


def slope(energy_at, seconds, step=1):
    """The central difference, in kWh saved for each second more. A longer step evens out the rounding of times."""
    before, after = (energy_at(seconds + more).summary["after_feedback_kwh"] for more in (-step, step))
    return (before - after) / (2 * step)


@pytest.mark.parametrize("unit", [stock(), ELECTRIC], ids=["at the wheel", "drawn"])
def test_what_a_second_saves_on_each_run(bench, unit):
    def kept(first=0, second=0):
        calls = "A 8:00", f"B 8:02:{5 + first:02} 8:02:{35 + first}", f"C 8:05:{30 + first + second}"
        return bench.optimize(train("T", *calls), rolling_stock=[unit], flags=KEEP)

    first, second = (run["marginal_kwh_per_s"] for run in kept().summary["trains"][0]["runs"])
    assert first == pytest.approx(slope(lambda more: kept(first=more), 0), rel=0.03)
    assert second == pytest.approx(slope(lambda more: kept(second=more), 0), rel=0.03, abs=3e-4)
    assert first > 2 * second


def test_a_second_is_worth_the_same_on_every_run_of_a_free_optimum(bench):
    first, second = bench.optimize(changed(hurried(), 1, mass_t=300)).summary["trains"][0]["runs"]
    assert first["marginal_kwh_per_s"] == pytest.approx(second["marginal_kwh_per_s"], rel=0.03)


def test_what_a_second_saves_on_a_run_with_a_pass(bench):
    def freed(more):
        return bench.optimize(train("T", "A 8:00", "B 8:01:40", f"C 8:03:{30 + more}"))

    (run,) = freed(0).summary["trains"][0]["runs"]
    assert run["marginal_kwh_per_s"] == pytest.approx(slope(freed, 0), rel=0.03)


def test_what_a_second_saves_on_a_run_that_another_train_holds(bench):
    """The timing points that the result gives it are no rules, so they must not count."""

    def met(more):
        back = train("U", "C 7:59:50", f"A 8:04:{7 + more:02}")
        lines = [short_line(tracks=[[0, 1], [1700, 2]], signals_m={"backward": [900]})]
        signalling = {"approach": "previous_block"}
        return bench.optimize(train("T", "A 8:00", "C 8:04"), back, lines=lines, signalling=signalling)

    assert met(0).timetable["trains"][1]["timing_points"]
    (run,) = met(0).summary["trains"][1]["runs"]
    assert run["marginal_kwh_per_s"] == pytest.approx(slope(met, 0), rel=0.03)


def test_the_cost_of_a_rule(bench):
    def shifted(seconds):
        return bench.optimize(hurried(), rules={"max_shift_s": seconds})

    assert shifted(10).cost_of("largest shift") == pytest.approx(slope(shifted, 10), rel=0.03)
    assert shifted(100).cost_of("largest shift") == 0


def test_the_cost_of_a_connection(bench):
    def connected(seconds):
        return bench.optimize(hurried(), BACK, connections=[{"station": "B", "from": "T", "to": "U", "min_s": seconds}])

    (entry,) = (entry for entry in connected(70).summary["costliest_rules"] if entry["rule"] == "connection")
    assert (entry["trains"], entry["place"]) == (["T", "U"], "B")
    assert entry["kwh_per_s"] == pytest.approx(-slope(connected, 70), rel=0.03)


def test_the_cost_of_blocking_times(bench):
    def buffered(seconds):
        follower = train("U", "A 8:02:30", "B 8:05:35 8:06:05", "C 8:08:00")
        lines = [short_line(signals_m={"forward": [1000, 3000]})]
        return bench.optimize(hurried(), follower, lines=lines, rules={"min_buffer_s": seconds})

    cost = buffered(20).cost_of("following") + buffered(20).cost_of("station")
    assert cost == pytest.approx(-slope(buffered, 20, step=3), rel=0.03)


def test_the_costliest_rule_comes_first(bench):
    rules = bench.optimize(dawdling(), rules={"no_early_departure": True}).summary["costliest_rules"]
    costs = [entry["kwh_per_s"] for entry in rules]
    assert costs == sorted(costs, reverse=True)
    assert [(entry["rule"], entry["place"]) for entry in rules[:2]] == [
        ("last arrival", "C"),
        ("no early departure", "B"),
    ]


def test_tradeoff(bench):
    result = bench.optimize(hurried(), flags=("--tradeoff",))
    points = result.summary["tradeoff"]
    assert len(points) >= 5
    assert points[0]["journey_time_s"] < 330 < points[-1]["journey_time_s"]
    for fast, slow in pairwise(points):
        saved = (fast["energy_kwh"] - slow["energy_kwh"]) / (slow["journey_time_s"] - fast["journey_time_s"])
        assert slow["kwh_per_s"] < saved < fast["kwh_per_s"]  # the curve is convex, and its slopes are the prices
    point = points[1]
    minutes, seconds = divmod(point["journey_time_s"], 60)
    again = bench.optimize(train("T", "A 8:00", "B 8:01:50 8:02:20", f"C 8:{minutes:02.0f}:{seconds:04.1f}"))
    assert again.energy == pytest.approx(point["energy_kwh"], rel=0.003)


def test_tradeoff_keeps_the_other_rules(bench):
    free = bench.optimize(hurried(), flags=("--tradeoff",)).summary["tradeoff"]
    held = bench.optimize(changed(hurried(), 1, rules={"fixed": True}), flags=("--tradeoff",)).summary["tradeoff"]
    least = bench.run("relax", hurried()).json["trains"][0]["calls"][-1]["min_run_s"]
    assert held[0]["journey_time_s"] >= 145 + least - 0.1
    assert held[-1]["energy_kwh"] > 1.3 * free[-1]["energy_kwh"]


def test_rules_that_together_leave_no_room_get_no_absurd_price(tmp_path):
    stop = {"station": "B", "arrival": "8:03", "departure": "8:04", "run_s": [180, 400]}
    last = {"station": "C", "arrival": "8:08", "run_s": [240, 400]}
    summary = eetimetable.optimize(write_scenario(tmp_path, {"trains": [train("T", "A 8:00", stop, last)]})).summary
    marginals = [run["marginal_kwh_per_s"] for run in summary["trains"][0]["runs"]]
    assert 0 < max(marginals) < 1
    assert all(rule["kwh_per_s"] < 1 for rule in summary["costliest_rules"])


def test_rules_without_room_get_no_price_beside_a_run_on_which_a_second_is_dear(bench):
    """At B the train can neither arrive nor leave at another time. To D it has 0.04 s more than its fastest run."""
    held = {
        "station": "B",
        "arrival": "8:03",
        "departure": "8:04",
        "run_s": [180, 400],
        "arrival_window": [None, "8:03"],
    }
    entry = train("T", "A 8:00", held, "C 8:07 8:08", "D 8:09:47.5")
    rules = bench.optimize(entry, lines=[short_line(4)], rules={"no_early_departure": True}).summary["costliest_rules"]
    assert [(rule["rule"], rule["place"]) for rule in rules[:2]] == [("last arrival", "D"), ("no early departure", "C")]
    assert all(rule["kwh_per_s"] < 0.1 for rule in rules[2:])  # that is what a second saves before and after B


def test_a_run_that_is_flat_out_up_to_a_timing_point_gets_no_absurd_price(bench):
    """The first 500 m take 36.91 s at full power. The solver's duals there may have any size up to its penalty."""
    summary = bench.optimize(dawdling(timing_points=[{"position_m": 500, "latest": "8:00:36.9"}])).summary
    assert all(rule["kwh_per_s"] < 1 for rule in summary["costliest_rules"])
    assert all(run["marginal_kwh_per_s"] < 1 for run in summary["trains"][0]["runs"])
