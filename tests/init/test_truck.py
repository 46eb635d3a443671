"""A simulated rigid truck, from its J1939 frames to a consumer's reading of ours. No real truck was tried."""

import struct

import can
import numpy as np
import pytest
import yaml

from sideslipd import Reader, Status
from sideslipd.bus.link.filters import passes
from sideslipd.cli.main import main
from sideslipd.config.load import load_config
from sideslipd.service.setup import load_setup
from tests.bus.bench_car import replay_rows
from tests.reference import REFERENCE, ROOT, needs_reference
from tests.simulation import named_drives

PROFILE = ROOT / "deploy" / "cars" / "j1939-truck.yaml"
DBC = PROFILE.with_suffix(".dbc")
WHEELS = ("fl", "fr", "rl", "rr")


def j1939_log(sensors):
    """VDC2 at 50 Hz and EBC2 at 10 Hz from the brakes, by the standard's scales. A trailer has VDC2 too."""
    for n in range(0, len(sensors["time"]), 2):
        now = {name: values[n] for name, values in sensors.items()}
        vdc2 = struct.pack(
            "<HBHHB",
            round((now["steering_wheel_angle"] + 31.374) * 1024),
            0x60,
            round((now["yaw_rate"] + 3.92) * 8192),
            round((now["accel_y"] + 15.687) * 2048),
            round((now["accel_x"] + 12.5) * 10),
        )
        yield f"({now['time']:.6f}) can0 18F009C8#FFFFFF00700070FF\n"
        yield f"({now['time']:.6f}) can0 0CF0090B#{vdc2.hex()}\n"
        if n % 10 == 0:
            speeds = [3.6 * now[f"wheel_speed_{wheel}"] for wheel in WHEELS]
            axle = (speeds[0] + speeds[1]) / 2
            relative = [min(max(round((speed - axle) * 16) + 125, 0), 250) for speed in speeds]
            ebc2 = struct.pack("<H6B", round(axle * 256), *relative, 0xFF, 0xFF)
            yield f"({now['time']:.6f}) can0 18FEBF0B#{ebc2.hex()}\n"


@pytest.fixture(scope="module")
def truck(tmp_path_factory):
    drive, log = named_drives()["truck"], tmp_path_factory.mktemp("truck") / "drive.log"
    log.write_text("".join(j1939_log(drive.sensors)))
    return drive, log


def received(log, config, folder, **reader_options):
    """The estimate at each tick, as a consumer of the frames has it."""
    (folder / "car.yaml").write_text(yaml.safe_dump(config))
    assert (
        main(["replay", str(log), "--config", str(folder / "car.yaml"), "--out", str(folder / "out.log")])
        == 0
    )
    reader, estimates = Reader(**reader_options), {}
    with can.LogReader(folder / "out.log") as messages:
        for message in messages:
            reader.feed(message, message.timestamp)
            if message.arbitration_id == 0x6E7:  # a tick's last fast frame
                estimates[round(message.timestamp * 100)] = reader.estimate(message.timestamp)
    return estimates


def test_the_profile_gives_a_simulated_trucks_motion_and_loads(truck, tmp_path):
    drive, log = truck
    config = yaml.safe_load(PROFILE.read_text())
    config["bus"]["dbc"] = str(DBC)
    config["vehicle"] |= drive.vehicle | {
        "cornering_stiffness_front": 270e3,
        "cornering_stiffness_rear": 530e3,
    }
    estimates = received(log, config, tmp_path, force_scale=config["output"]["force_scale"])
    driving = {tick: estimate for tick, estimate in estimates.items() if drive.truth["vx"][tick] > 3}
    assert np.mean([estimate.status is Status.OK for estimate in driving.values()]) > 0.98
    assert max(drive.truth["fz_rl"]) > 51_200  # beyond the default frames
    for name, worst in (("vx", 0.4), ("sideslip", np.radians(1)), ("ltr", 0.1), ("fz_rl", 6000)):
        pairs = [(getattr(estimate, name), drive.truth[name][tick]) for tick, estimate in driving.items()]
        errors = [abs(value - true) for value, true in pairs if value is not None]
        assert len(errors) > 0.9 * len(pairs), name
        assert max(errors) < worst, name


def test_init_drafts_the_profile_from_the_log_and_names_the_sender(init, truck):
    config, said = init(DBC, "--log", truck[1])
    profile = load_config(PROFILE)
    assert {s: c.terms for s, c in config.sensors.items()} == {s: c.terms for s, c in profile.sensors.items()}
    assert [mapped.source_address for mapped in config.sensors.values()] == [0x0B] * 4 + [None] * 4
    assert "VDC2 also comes from 0xc8" in config.path.read_text()
    assert said == ""


def test_init_knows_the_standards_signals_by_their_places_alone(init, tmp_path):
    text = DBC.read_text().replace('"rad/s"', '""').replace("YawRate", "SPN1808")
    (tmp_path / "spn.dbc").write_text(text.replace("RelativeSpeed", "Spn"))
    config, said = init(tmp_path / "spn.dbc")
    mapped = {sensor.key: ([term.signal for term in c.terms], c.unit) for sensor, c in config.sensors.items()}
    assert mapped["yaw_rate"] == (["VDC2.SPN1808"], "rad/s")
    assert mapped["wheel_speed_rl"] == (["EBC2.FrontAxleSpeed", "EBC2.SpnRearLeft"], None)
    assert said == ""


@needs_reference
@pytest.mark.parametrize(
    ("case", "with_log"), [("j1939-source-address", True), ("j1939-turn-counter", False)]
)
def test_a_draft_runs_whatever_the_dbcs_addresses_and_takes_no_turn_count_for_a_counter(
    init, tmp_path, case, with_log
):
    folder = REFERENCE / "cases" / case
    config, _ = init(folder / "truck.dbc", *["--log", folder / "drive.log"] * with_log)
    assert not config.messages
    assert {row["status"] for row in replay_rows(folder / "drive.log", config.path, tmp_path)[-300:]} == {
        "ok"
    }


@needs_reference
@pytest.mark.parametrize("scale", [1, 2])
def test_a_heavy_vehicles_load_is_sent_whole_or_not_at_all(tmp_path, scale):
    folder = REFERENCE / "cases" / "truck-clipped"
    config = yaml.safe_load((folder / "car.yaml").read_text()) | {"output": {"force_scale": scale}}
    estimates = received(folder / "drive.csv.gz", config, tmp_path, force_scale=scale)
    rows = [
        row for row in replay_rows(folder / "drive.csv.gz", tmp_path / "car.yaml", tmp_path) if row["fz_fl"]
    ]
    loads = [
        (float(row[f"fz_{wheel}"]), getattr(estimates[round(float(row["time"]) * 100)], f"fz_{wheel}"))
        for row in rows
        for wheel in WHEELS
    ]
    assert max(load for load, _ in loads) > 52_000
    for load, sent in loads:
        assert sent == pytest.approx(load, abs=13) or (sent is None and load >= 51_175 * scale)


def test_the_daemon_asks_its_socket_for_the_profiles_messages_from_any_sender_at_any_priority():
    filters = load_setup(PROFILE).inputs["can0"]
    assert len(filters) == 2
    assert all(passes(filters, can_id, True) for can_id in (0x0CF0090B, 0x1CF009FD, 0x00FEBF00))
    assert not any(passes(filters, can_id, True) for can_id in (0x18F00A0B, 0x19F0090B))
