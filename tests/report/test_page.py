"""What the page holds, without a browser."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from support import SCENARIOS, line, stock, train, write_scenario

import eetimetable
from eetimetable.api.options import open_engine
from eetimetable.control.engine import Engine
from eetimetable.planning.optimize.optimum import Optimum
from eetimetable.planning.optimize.saving import Sources
from eetimetable.planning.optimize.task import Task
from eetimetable.planning.plan import Plan, drive_as_written
from eetimetable.railway.units import KMH
from eetimetable.report.documents.saving import saving_summary
from eetimetable.report.documents.summary import conflicts_summary, optimum_summary
from eetimetable.report.html.corridors import corridors
from eetimetable.report.html.page import conflicts_page, optimum_page, optimum_subject
from eetimetable.report.html.paths import telling_rows
from eetimetable.report.html.shell import Page, PageSection
from eetimetable.report.html.subject import Subject
from eetimetable.report.parts import Listing


def driven(folder):
    with open_engine({"jobs": 1}) as engine:
        return drive_as_written(eetimetable.load(folder), engine)


def written_page(plan):
    return conflicts_page(Subject(conflicts_summary(plan), plan, {"after": "As written"})).html()


def optimised_page(document, plan, scheduled):
    return optimum_page(optimum_subject(document, plan, scheduled, None)).html()


def words(page):
    """The page without its scripts and style."""
    return re.sub(r"<(script|style)>.*?</\1>", "", page, flags=re.DOTALL)


def data(page):
    return json.loads(re.search(r"DATA = (.*);</script>", page)[1])


@pytest.fixture(scope="module")
def plan():
    return driven(SCENARIOS / "single-track")


def test_a_corridor_joins_lines_whichever_way_they_count(network):
    found = {corridor["name"]: corridor for corridor in corridors(eetimetable.load(network()))}
    assert set(found) == {"A town to C town (main)", "D town to B town (branch)", "A town to D town (main + branch)"}
    joined = found["A town to D town (main + branch)"]
    assert {station["id"]: station["at"] for station in joined["stations"]} == {"A": 0, "B": 3000, "E": 6500, "D": 8500}
    assert [sorted(span) for span in joined["single"]] == [[3000, 8500]]


def test_a_line_without_trains_is_no_corridor(network):
    scenario = eetimetable.load(network(train("T", "A 8:00", "C 8:07")))
    assert [corridor["name"] for corridor in corridors(scenario)] == ["A town to C town (main)"]


def test_dropped_rows_change_neither_speed_nor_force(plan):
    for profile in plan.trajectories["T1"].profiles:
        ends = np.isin(np.arange(len(profile.speed)), [0, len(profile.speed) - 1])
        rows, s = telling_rows(profile, ends), profile.distance
        assert len(rows) < len(s) / 2
        assert np.sqrt(np.interp(s, s[rows], profile.speed[rows] ** 2)) == pytest.approx(profile.speed, abs=0.1 * KMH)
        force = np.append(profile.force, profile.force[-1])
        assert np.interp(s, s[rows], force[rows]) == pytest.approx(force, abs=0.011 * abs(force).max())


def test_trains_that_drive_alike_share_their_data(plan):
    first, path = plan.scenario.timetable.trains[0], plan.trajectories["T1"]
    trains = [replace(first, id=f"T{number}") for number in range(50)]
    scenario = plan.scenario.with_trains(trains)
    paths = {t.id: replace(path.later(7 * n), journey=scenario.journeys[t.id]) for n, t in enumerate(trains)}
    many = Plan(scenario, paths, dict.fromkeys(paths, plan.marginals["T1"]))
    shown = data(written_page(many))
    assert len(shown["trains"]) == 50
    assert len(shown["shared"]) <= len(data(written_page(plan))["shared"])


def optimised(scheduled, plan):
    optimum = Optimum(
        plan,
        Task(plan.scenario, []),
        scheduled=scheduled,
        for_energy=True,
        found=[],
        timed_out=False,
        **dict.fromkeys(["relaxation", "alone", "lower_bound"]),
    )
    return optimum_summary(optimum) | saving_summary(optimum, Sources(Engine()).split(optimum))


def test_a_result_that_ran_out_of_time_says_so(plan):
    document = optimised(plan, plan)
    assert "notice" not in words(optimised_page(document, plan, plan)).partition("</noscript>")[2]
    page = words(optimised_page(document | {"status": "time_limit"}, plan, plan))
    assert 'class="notice warning">The time limit ran out' in page


def test_a_saving_with_conflicts_is_not_shown_as_good(network):
    clash = driven(network(train("one", "A 8:00", "C 8:07"), train("two", "A 8:00:30", "C 8:07:30")))
    hurried = driven(network(train("one", "A 8:00", "C 8:06"), train("two", "A 8:00:30", "C 8:06:30")))
    document = optimised(hurried, clash)
    page = words(optimised_page(document, clash, hurried))
    assert document["saving_pct"] > 10
    assert f'class="notice bad">This result has {len(clash.conflicts)} conflicts' in page
    assert "allowed to stay" in card(page, "grounds")
    assert 'good"' not in page


def test_the_shell_leaves_out_what_is_empty():
    table = Listing.of("Kept", [{"Name": "x", "Blank": ""}])
    sections = [PageSection("Gone", [Listing("Void", ["a"], [])]), PageSection("Here", [table])]
    page = words(Page("Title", sections=sections).html())
    assert [word for word in ("Gone", "Void", "Blank", "Here", "Kept", "Name") if word in page] == [
        "Here",
        "Kept",
        "Name",
    ]


def card(page, name):
    """The words of one of the three cards that lead."""
    inner = re.search(rf'<section id="{name}".*?</section>', page, flags=re.DOTALL)[0]
    return " ".join(re.sub(r"<.*?>", " ", inner).split())


def test_the_page_leads_with_the_saving_its_cost_and_its_grounds(network):
    before = driven(network(train("T", "A 8:00", "B 8:03 8:05", "C 8:09")))
    after = driven(network(train("T", "A 8:00", "B 8:03:10 8:04:20", "C 8:09:15")))
    shares = {"rounding_pct": 1.0, "running_times_pct": 2.0, "dwells_pct": 4.0, "ends_pct": -0.5}
    document = optimised(before, after) | {"saving_pct": 6.5, "saving_sources": shares, "saving_sources_error": None}
    page = words(optimised_page(document, after, before))
    assert page.index('id="saving"') < page.index('id="costs"') < page.index('id="grounds"') < page.index('"facts"')
    assert "Saving beyond rounding 5.5 %" in card(page, "saving")
    assert "Running times 2.0 % Dwells 4.0 % First and last times -0.5 % Rounding, left out 1.0 %" in card(
        page, "saving"
    )
    costs = "Earlier departures 1 by at most 40 s Longer journeys 1 by at most 15 s Dwell removed 50 s"
    assert costs in card(page, "costs")
    assert "All of it is made up." in card(page, "grounds")

    for_net = document | {"objective": "net", "default_net_kwh": document["net_kwh"], "saving_net_pct": 3.0}
    page = words(optimised_page(for_net, after, before))
    assert "Saving 3.0 %" in card(page, "saving")
    assert "Dwells" not in card(page, "saving")
    assert f"Compared with {document['scheduled']['net_kwh']:.1f} kWh net" in card(page, "grounds")


def test_many_runs_are_cut_to_those_that_can_be_read(tmp_path):
    main = line()
    main["stations"] = [{"id": f"S{n}", "position_m": 1000 * n} for n in range(25)]
    calls = (f"S{n} 8:{2 * n:02d}:{n:02d} 8:{2 * n:02d}:{n + 10}" for n in range(1, 24))
    timetable = {"rolling_stock": [stock()], "trains": [train("T", "S0 8:00:10", *calls, "S24 8:55")]}
    page = written_page(driven(write_scenario(tmp_path, timetable, {"lines": [main]})))
    figure = json.loads(re.findall(r"FIGURES.push\((.*)\);", page)[-1])
    assert "the tightest 20 of 24" in page
    assert len(figure["data"][0]["x"]) == 20
    assert "S23 to S24" not in figure["layout"]["yaxis"]["ticktext"]
