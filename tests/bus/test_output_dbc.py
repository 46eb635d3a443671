"""The output DBC, as cantools reads it."""

import cantools
import pytest

from sideslipd.bus.output_dbc import needed_force_scale
from sideslipd.cli.main import main
from sideslipd.config.vehicle import derive_vehicle
from tests.reference import DRIVES, REFERENCE, ROOT, needs_reference

DBC = ROOT / "dbc" / "sideslipd.dbc"
DATABASE = cantools.database.load_file(DBC, strict=True)


def config_with(folder, output):
    path = folder / "car.yaml"
    path.write_text(f"{(DRIVES / 'sim_slalom' / 'car.yaml').read_text()}output: {output}\n")
    return str(path)


def test_frames_are_classic_with_rollover_first():
    assert DATABASE.get_message_by_frame_id(0x6E0).name == "ROLLOVER"
    for message in DATABASE.messages:
        assert 0x6E0 <= message.frame_id <= 0x6EF
        assert (message.length, message.is_fd, message.is_extended_frame) == (8, False, False)


def test_motion_forces_loads_and_rollover_go_at_100_hz():
    fast = {s.name for message in DATABASE.messages if message.cycle_time == 10 for s in message.signals}
    wheels = {f"{force}_{wheel}" for force in ("fx", "fy", "fz") for wheel in ("fl", "fr", "rl", "rr")}
    motion = {"vx", "vy", "sideslip", "sideslip_std", "yaw_rate", "slip_front", "slip_rear"}
    assert fast >= wheels | motion | {"fy_front", "fy_rear", "fx_total", "roll", "ltr", "rollover_level"}


@pytest.mark.parametrize("message", DATABASE.messages, ids=lambda message: message.name)
def test_every_signal_has_a_unit_a_comment_and_a_not_available_code(message):
    assert [signal.name for signal in message.signals[:3]] == ["crc", "counter", "status"]
    for signal in message.signals:
        assert signal.unit
        assert signal.comment
        if signal.name != "crc":  # which needs all 256 values
            (code,) = (raw for raw, name in signal.choices.items() if name == "NotAvailable")
            # cantools reads a flag's range of [0|0] as none.
            assert not (signal.minimum or 0) <= code * signal.scale <= (signal.maximum or 0)


def test_ranges_suit_a_truck_of_seven_and_a_half_tonnes():
    top = {signal.name: signal.maximum for message in DATABASE.messages for signal in message.signals}
    rear_axle = 5000 * 9.81
    assert top["fz_rl"] > rear_axle  # all on one side
    assert top["fy_rl"] > 0.8 * rear_axle
    assert top["fx_total"] > 7500 * 9.81
    assert top["stiffness_rear"] > 17 * rear_axle


def test_the_command_prints_the_file(capsys):
    assert main(["dbc"]) == 0
    assert capsys.readouterr().out == DBC.read_text()


@pytest.mark.parametrize("base", [0, 0x100, 0x6E1, 0x7F1])
def test_the_command_applies_a_configs_base_and_rates(tmp_path, capsys, base):
    config = config_with(tmp_path, f"{{base_id: {base}, rates: {{motion: 50, ROAD: 0}}}}")
    assert main(["dbc", "--config", config]) == 0
    moved = cantools.database.load_string(capsys.readouterr().out, "dbc", strict=True)
    for index, (message, original) in enumerate(zip(moved.messages, DATABASE.messages, strict=True)):
        assert message.frame_id == message.dbc.attributes["E2EDataId"].value == base + index
        assert repr(message.signals) == repr(original.signals)
        assert message.cycle_time == {"MOTION": 20, "ROAD": None}.get(message.name, original.cycle_time)


def test_a_message_that_is_off_needs_no_room_for_its_id(tmp_path, capsys):
    assert main(["dbc", "--config", config_with(tmp_path, "{base_id: 0x7F2}")]) == 0
    text = capsys.readouterr().out
    moved = cantools.database.load_string(text, "dbc", strict=True)
    assert [message.frame_id for message in moved.messages] == list(range(0x7F2, 0x800))
    assert " 2048 " not in text


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("{base_id: 0x7F3}", "output.base_id: 0x7f3 leaves no room"),
        ("{base_id: 0x7F2, rates: {FRICTION_SHOWN: 5, ROAD: 0}}", "0x7f2 leaves no room for 15"),
        ("{rates: {MOTIONS: 50}}", "output.rates.MOTIONS: no such message; choose from ROLLOVER"),
        ("{force_scale: 1.5}", "output.force_scale: 1.5 is no whole number"),
        ("{rates: {MOTION: 30}}", "30 Hz does not fit"),
        ("{rates: {ROAD: 100}}", "835 frames a second"),
        ("{rates: {STATUS: 25, TERRAIN: 4, ROAD: 1}}", "more than 8 frames fall on one tick"),
    ],
)
def test_a_bad_output_section_is_refused_with_its_line(tmp_path, capsys, output, words):
    config = config_with(tmp_path, output)
    assert main(["dbc", "--config", config]) == 2
    message = capsys.readouterr().err
    assert words in message
    assert f"car.yaml:{len((tmp_path / 'car.yaml').read_text().splitlines())}:" in message


def test_the_command_coarsens_the_forces_and_gives_their_frames_another_data_id(tmp_path, capsys):
    assert main(["dbc", "--config", config_with(tmp_path, "{force_scale: 3, base_id: 0x100}")]) == 0
    scaled = cantools.database.load_string(capsys.readouterr().out, "dbc", strict=True)
    for message, original in zip(scaled.messages, DATABASE.messages, strict=True):
        has_forces = message.name in ("AXLE_FORCES", "LOADS", "WHEEL_FY", "WHEEL_FX", "VEHICLE")
        assert message.dbc.attributes["E2EDataId"].value == message.frame_id + 0x2000 * has_forces
        for signal, before in zip(message.signals, original.signals, strict=True):
            factor = 3 if signal.unit in ("N", "N/rad") else 1
            assert (signal.scale, signal.maximum or 0) == (
                factor * before.scale,
                factor * (before.maximum or 0),
            )


@pytest.mark.parametrize(("mass", "scale"), [(1500, 1), (7500, 1), (12_000, 2), (18_000, 3), (60_000, 8)])
def test_the_force_scale_that_a_vehicle_needs(mass, scale):
    parameters = {
        "wheelbase": 4.5,
        "cg_to_front_axle": 2.9,
        "cg_height": 1.3,
        "track_front": 2,
        "track_rear": 2,
    }
    assert needed_force_scale(derive_vehicle({"mass": mass, **parameters})) == scale


def test_the_manual_lists_every_message_with_its_id_and_rate():
    manual = (ROOT / "docs" / "integration.md").read_text()
    for message in DATABASE.messages:
        rate = 1000 // message.cycle_time if message.cycle_time else "off"
        assert f"| 0x{message.frame_id:X} | {message.name} | {rate} |" in manual


@needs_reference
def test_no_public_dbc_uses_our_ids():
    ours = [f"BO_ {message.frame_id} ".encode() for message in DATABASE.messages]
    files = list((REFERENCE / "opendbc").glob("*.dbc"))
    assert files
    assert [path.name for path in files if any(line in path.read_bytes() for line in ours)] == []
