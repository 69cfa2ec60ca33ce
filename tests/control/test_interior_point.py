"""The built-in solver against Ipopt, and its batches."""

from dataclasses import replace

import numpy as np
import pytest
from random_problems import energy_after_feedback, random_problems
from support import SCENARIOS, cli, write_scenario

import eetimetable
from eetimetable.control.engine import Engine
from eetimetable.control.solve import solve
from eetimetable.control.solvers import ipopt
from eetimetable.control.solvers.interior_point import method
from eetimetable.control.transcription import transcribe
from eetimetable.errors import OutOfTimeError


@pytest.fixture(scope="module")
def problems():
    return random_problems(seed=1, number=40)


@pytest.fixture
def never_converges(monkeypatch):
    monkeypatch.setattr(method, "GAP_TOLERANCE", 0.0)
    monkeypatch.setattr(method, "CAUTIOUS", method.CAUTIOUS._replace(iterations=3))
    monkeypatch.setattr(method, "USUAL", method.USUAL._replace(iterations=3))


def test_it_agrees_with_ipopt_on_runs_journeys_and_groups(problems):
    assert {len(problem.drives) for problem in problems} == {1, 3, 6}
    for problem, ours in zip(problems, Engine().solve(problems, ""), strict=True):
        theirs = solve(replace(problem, settings=replace(problem.settings, solver="ipopt")))
        energy, turnover = energy_after_feedback(problem, theirs)
        assert not ours.fell_back
        assert energy_after_feedback(problem, ours)[0] == pytest.approx(energy, abs=1e-4 * turnover + 1)
        assert ours.prices == pytest.approx(theirs.prices, abs=0.01 * abs(theirs.prices).max() + 100)


def test_a_solution_does_not_depend_on_its_batch(problems):
    meshed = [transcribe(problem) for problem in problems[:12]]
    for problem, together in zip(meshed, method.solve_batch(meshed), strict=True):
        (alone,) = method.solve_batch([problem])
        for one, other in zip(alone.profiles, together.profiles, strict=True):
            assert one.time == pytest.approx(other.time, abs=1e-5)


def test_a_long_journey_overshoots_to_the_same_optimum_in_fewer_iterations(monkeypatch):
    asked, steps, advance, begin = [], [], method._advance, Engine.begin
    monkeypatch.setattr(Engine, "begin", lambda engine, some, stage: asked.extend(some) or begin(engine, some, stage))
    eetimetable.optimize(SCENARIOS / "yizhuang")
    problem = max(asked, key=lambda problem: len(problem.drives))
    monkeypatch.setattr(method, "_advance", lambda *given: steps.append(given[-1].overshoots) or advance(*given))
    paces = method.USUAL, method.USUAL._replace(overshoots=False)
    bold, wary = (energy_after_feedback(problem, *method.solve_batch([transcribe(problem)], pace))[0] for pace in paces)
    assert bold == pytest.approx(wary, rel=1e-6)
    assert steps.count(True) < 0.85 * steps.count(False)


def test_a_problem_that_diverges_spoils_no_other(problems):
    meshed = [transcribe(problem) for problem in problems[:3]]
    usual = method.solve_batch(meshed)
    first, *others = meshed[1].runs
    meshed[1] = replace(meshed[1], runs=(replace(first, line_resistance=first.line_resistance * np.nan), *others))
    before, diverged, after = method.solve_batch(meshed)
    assert diverged is None
    assert before.prices == pytest.approx(usual[0].prices)
    assert after.prices == pytest.approx(usual[2].prices)


def test_ipopt_takes_over_and_the_summary_counts_it(tmp_path, monkeypatch, request):
    monkeypatch.setenv("EETIMETABLE_CACHE", str(tmp_path / "cache"))
    scenario = write_scenario(tmp_path)
    usual = eetimetable.optimize(scenario, keep_times=True, cache=False).summary
    request.getfixturevalue("never_converges")
    fallen, recalled = (eetimetable.optimize(scenario, keep_times=True).summary for _ in range(2))
    assert (usual["solver_fallbacks"], fallen["solver_fallbacks"], recalled["solver_fallbacks"]) == (0, 2, 2)
    assert fallen["energy_kwh"] == pytest.approx(usual["energy_kwh"], rel=1e-5)
    assert "Ipopt solved" in cli("optimize", scenario, "--keep-times").out


def test_the_attempts_of_ipopt_share_one_deadline(problems, monkeypatch):
    clock, limits, real = iter(range(0, 100, 6)), [], ipopt.casadi.nlpsol

    def spy(name, plugin, problem, options):
        limits.append(options["ipopt"]["max_wall_time"])
        return real(name, plugin, problem, options)

    monkeypatch.setattr("eetimetable.control.solve.monotonic", lambda: 0)
    monkeypatch.setattr(ipopt, "monotonic", lambda: next(clock))
    monkeypatch.setattr(ipopt, "ATTEMPTS", ({"max_iter": 1}, {"max_iter": 1}, {"max_iter": 1000}))
    monkeypatch.setattr(ipopt.casadi, "nlpsol", spy)
    group = max(problems, key=lambda problem: len(problem.drives))
    with pytest.raises(OutOfTimeError):
        solve(replace(group, settings=replace(group.settings, solver="ipopt")), seconds=10)
    assert limits == [10, 4, 1e-3]


def test_it_stops_at_its_deadline(problems):
    with pytest.raises(OutOfTimeError):
        method.solve_batch([transcribe(problems[0])], deadline=0)
