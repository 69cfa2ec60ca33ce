"""What an infrastructure or a disturbance says is obeyed, refused or warned of."""

import pytest
from support import cli, line, stock, write_scenario

import eetimetable

WORKS = {"from_m": 4000, "to_m": 6000, "speed_kmh": 80}
TO_A_JUNCTION = [*line()["stations"][:2], {"id": "C", "position_m": 7000, "tracks": 3}]
BRANCH = [{"id": "C", "position_m": 0, "tracks": 4}, {"id": "D", "position_m": 2000}]
MOVING_BLOCK = {"system": "moving_block", "safe_distance_m": 400}


@pytest.mark.parametrize(
    ("infrastructure", "words"),
    [
        ({"lines": [line(temporary_speed_limits=[WORKS | {"direction": "backward"}])]}, "place and direction"),
        ({"lines": [line(temporary_speed_limits=[WORKS | {"since": "9:00"}])]}, "binds no train. Check its hours"),
        ({"lines": [line(temporary_speed_limits=[WORKS | {"speed_kmh": 130}])]}, "binds no train. Check its speed"),
        ({"lines": [line(tagged_speed_limits=[{"tag": "tilting", "speed_limits_kmh": [[0, 160]]}] * 2)]}, "twice"),
        ({"signalling": {"safe_distance_m": 400}}, "safe_distance_m has no effect under fixed_block"),
        ({"signalling": MOVING_BLOCK | {"approach_speed_kmh": 30}}, "approach_speed_kmh has no effect"),
        ({"lines": [line(tracks=4)]}, "more than two tracks"),
        ({"lines": [line(signals_m={"forward": [1.5, 4.5]})]}, "Nothing in signals_m"),
        ({"lines": [line(signals_m={"forward": [1500, 2800, 3100]})]}, "at 3100 m of line main has no effect"),
        ({"lines": [line(stations=TO_A_JUNCTION), line(id="branch", stations=BRANCH)]}, "C has the 4 tracks"),
        ({"lines": [line(neutral_sections_m=[[9000, 9100]])]}, "Nothing in neutral_sections_m"),
        ({"power_supply": {"sections": [{"id": "S", "from_m": 8000, "to_m": 9000}]}}, "supply section S"),
        ({"lines": [line(tagged_speed_limits=[{"tag": "tilt", "speed_limits_kmh": [[0, 160]]}])]}, "tag tilt"),
    ],
)
def test_a_key_without_effect_is_named(tmp_path, caplog, infrastructure, words):
    eetimetable.load(write_scenario(tmp_path, {"rolling_stock": [stock(speed_limit_tag="tilting")]}, infrastructure))
    (warning,) = caplog.messages
    assert "infrastructure.yaml:" in warning
    assert words in warning


def test_keys_that_have_an_effect_are_not(tmp_path, caplog):
    track = line(temporary_speed_limits=[WORKS], signals_m={"forward": [1500]}, neutral_sections_m=[[5000, 5100]])
    eetimetable.load(write_scenario(tmp_path, infrastructure={"lines": [track], "signalling": MOVING_BLOCK}))
    assert not caplog.messages


def test_a_track_without_length_holds_no_train(tmp_path):
    track = line()
    track["stations"][1]["track_limits"] = [{"track": 1, "length_m": 0}]
    assert "holds 0 m" in cli("check", write_scenario(tmp_path, infrastructure={"lines": [track]})).err


def _recover(folder, disturbance, *options):
    (file := write_scenario(folder) / "disturbance.yaml").write_text(f"format: 1\n{disturbance}\n")
    return cli("recover", folder, "--disturbance", file, "--jobs", 1, *options)


@pytest.mark.parametrize(
    ("disturbance", "words"),
    [
        ("temporary_speed_limits: [{from_m: 1000, to_m: 2000, speed_kmh: 40, since: '9:00'}]", "binds no train"),
        ("traction: [{train: T, max_force_kn: 300}]", "no less than its own"),
        ("strategies: [{train: T, strategy: on-time}]", "leaves out signal-response"),
    ],
)
def test_a_disturbance_without_effect_is_named(tmp_path, caplog, disturbance, words):
    assert _recover(tmp_path, disturbance, "--compare").code == 0
    (warning,) = caplog.messages
    assert words in warning


@pytest.mark.parametrize(
    ("disturbance", "words"),
    [
        ("strategies: [{train: T, visit: 2, strategy: on-time}]", "Add station"),
        (
            "states: [{train: T, time: '8:04', position_m: 3000, speed_kmh: 0}]\n"
            "arrivals: [{train: T, station: B, time: '8:06'}]",
            "past B already",
        ),
    ],
)
def test_a_disturbance_that_cannot_be_obeyed_is_refused(tmp_path, disturbance, words):
    outcome = _recover(tmp_path, disturbance)
    assert outcome.code == 2
    assert words in outcome.err
