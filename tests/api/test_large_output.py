"""What lets a large day's result be written in little memory, watched, and sent."""

import gc
import gzip
import json

import pytest
from support import line, train, write_scenario

import eetimetable
from eetimetable.api import scenario_files
from eetimetable.control.pool import Pool
from eetimetable.files.json_text import json_pieces, json_text
from eetimetable.files.spreadsheet import csv_text
from eetimetable.progress import listening
from eetimetable.scenario import writing

CALLS = "A 8:00", "B 8:03 8:04", "C 8:08"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large") / "demo"
    eetimetable.init(folder)
    return eetimetable.conflicts(folder)


def test_tables_are_compressed_or_left_out_and_replace_the_earlier_ones(result, tmp_path):
    result.write(tmp_path, report=False)
    plain = {f"{path.name}.gz": path.read_bytes() for path in tmp_path.glob("*.csv")}
    assert "trajectories.csv.gz" in plain
    result.write(tmp_path, report=False, tables="gzip")
    assert {path.name: gzip.decompress(path.read_bytes()) for path in tmp_path.glob("*.csv*")} == plain
    result.write(tmp_path, report=False, tables="none")
    assert [path.name for path in tmp_path.glob("[!.]*")] == ["summary.json"]
    with pytest.raises(eetimetable.InputError, match="tables"):
        result.write(tmp_path, tables="zip")


def test_reading_and_writing_tell_their_progress(result, tmp_path):
    stages = set()
    with listening(lambda stage, done, total: stages.add(stage)):
        result.scenario.changed(timetable={"name": "Other"})
        result.write(tmp_path, report=False)
    assert {"Reading the trains", "Writing the trajectories", "Writing the blocking times"} <= stages


def test_a_job_collects_garbage_seldom_and_restores_the_setting(result):
    own, within = gc.get_threshold(), set()
    gc.set_threshold(700, 10, 10)
    with listening(lambda *_: within.add(gc.get_threshold()[0])):
        eetimetable.check(result.scenario)
    after = gc.get_threshold()
    gc.set_threshold(*own)
    assert (within, after) == ({100_000}, (700, 10, 10))


def test_json_in_pieces_is_that_of_the_standard_library():
    calls = [{"station": 'Łódź "},\n    {', "time": 1e-5, "stops": True}, {"station": None}]
    trains = [{"id": "A", "calls": calls, "runs": [], "more": {}}, {"calls": [{}, {"window": [1, (2,)]}, 3]}]
    document = {"format": 1, "trains": trains, "nested": {"one": [{"a": 1}], "other": {"b": [1.5]}}}
    assert json_text(document) == json.dumps(document, indent=2) + "\n"
    assert max(map(len, json_pieces(document))) < len(json_text(document)) / 2
    with pytest.raises(ValueError, match="range"):
        json_text({"calls": [{"time": float("nan")}]})


def test_a_new_timetable_that_could_not_be_read_is_refused(result, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "LARGEST_TEXT", 100)
    with pytest.raises(eetimetable.InputError, match="over the limit"):
        eetimetable.relax(result.scenario).write(tmp_path / "out")
    assert not (tmp_path / "out").exists()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_worker_writes_the_same_scenario_from_layers_with_repeats_and_comments(tmp_path, monkeypatch):
    base = write_scenario(tmp_path / "base", {"trains": [train("T", *CALLS, every_s=1800, until="9:00")]})
    (base / "timetable.yaml").write_text(f"# Mine\n{(base / 'timetable.yaml').read_text('utf-8')}", "utf-8")
    layer = tmp_path / "layer.yaml"
    layer.write_text("extends: base/timetable.yaml\nrules: {min_dwell_s: 30}\n", "utf-8")
    scenario = eetimetable.load(layer, base / "infrastructure.yaml")
    eetimetable.optimize(scenario, jobs=1).write(tmp_path / "here", report=False)
    shared = eetimetable.optimize(scenario, jobs=2)
    monkeypatch.setattr(scenario_files, "MANY_CALLS", 0)
    monkeypatch.setattr(scenario_files, "planned_as_written", None)  # so it fails unless another process does it
    monkeypatch.setattr(Pool, "work_here", lambda _: False)
    shared.write(tmp_path / "there", report=False)
    assert contents(tmp_path / "there") == contents(tmp_path / "here")
    assert contents(tmp_path / "there")["timetable.yaml"].startswith(b"# Mine")


def test_twins_get_their_own_names_and_times_in_the_rows_that_they_share(tmp_path):
    late = (call.replace(" 8:", " 9:") for call in CALLS)
    trains = [train('100%s, "early"', *CALLS), train("=null%", *late)]
    result = eetimetable.conflicts(write_scenario(tmp_path / "in", {"trains": trains}, {"lines": [line(id="%d null")]}))
    assert result.scenario.twins["=null%"].offset == 3600
    result.write(tmp_path / "out", report=False)
    assert (tmp_path / "out" / "trajectories.csv").read_bytes().decode() == csv_text(*result.table("trajectories"))
