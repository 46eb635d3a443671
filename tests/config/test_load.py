import contextlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.bus.decode import Decoder
from sideslipd.config import document
from sideslipd.config.load import load_config, require_sensors
from sideslipd.config.schema import VEHICLE, Term
from sideslipd.config.values import Number
from sideslipd.errors import ConfigError
from sideslipd.records import Sensor
from tests.reference import DRIVES, REFERENCE, needs_reference

CAR = """\
vehicle:
  mass: 1500
  wheelbase: 2.8
  cg_to_front_axle: 1.3
  cg_height: 0.55
  track_front: 1.55
  track_rear: 1.56
"""
EVERYTHING = f"""{CAR}\
  imu_position: [0.1, 0, -0.2]
bus: {{interface: virtual, channel: 0, dbc: [a.dbc, cars\\b.dbc], fd: yes}}
sensors:
  yaw_rate: {{signal: A.r, gain: -1, offset: 0.5, unit: °/s, timeout: 0.2, delay: 0.04, channel: can1}}
  accel_y:
    signal: [A.coarse, {{signal: A.fine, gain: 0.5}}]
    negative_when: {{A.sign: 1}}
    valid_when: {{A.quality: [2, 3]}}
  reverse: {{signal: A.gear, equals: [7]}}
messages:
  A: {{counter: n, checksum: {{signal: crc, kind: autosar_p05, data_id: 0x123}}}}
observers: {{sideslip: Adaptive, loads: linear}}
rollover: {{caution: 0.5, horizon: 0.4}}
output: {{channel: can2, base_id: 0x500, rates: {{LOADS: 50}}}}
tuning: {{friction: 0.3}}
state: {{path: state.json}}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "car.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "car.yaml")

    return load


@pytest.mark.parametrize(
    ("ratio", "curve", "message"),
    [
        (None, "[[90, 14]]", "needs steering_ratio too"),
        (15, "[90, 14]", "pairs, such as"),
        (15, "{90: 14}", "pairs, such as"),
        (15, "[]", "pairs, such as"),
        (15, "[[90, 14,5]]", "pairs, such as"),
        (15, "[[-90, 14]]", "0 to 1200 degrees"),
        (15, "[[180, 14], [90, 13]]", "rising order"),
        (15, "[[1.57, 14], [7.85, 12]]", "in degrees"),
        (15, "[[0, 16], [90, 14]]", "Make them the same"),
        (15, "[[90, 6]]", "Give 7.5 to 30"),
        (15, "[[90, 14], [100, 16]]", "turn no further at 100°"),
    ],
)
def test_a_bad_steering_ratio_curve_is_explained(load, ratio, curve, message):
    with pytest.raises(ConfigError, match=f"car.yaml:8: vehicle.steering_ratio_curve: .*{message}"):
        load(f"{CAR}  steering_ratio_curve: {curve}\n" + (f"  steering_ratio: {ratio}\n" if ratio else ""))


def test_every_section_arrives(load, tmp_path):
    config = load(EVERYTHING)
    assert config.vehicle.imu_position == (0.1, 0, -0.2)
    assert (config.bus.channel, config.bus.fd) == ("0", True)
    assert config.bus.dbc == (tmp_path / "a.dbc", tmp_path / "cars" / "b.dbc")
    yaw, accel = config.sensors[Sensor.YAW_RATE], config.sensors[Sensor.ACCEL_Y]
    assert (yaw.gain, yaw.offset, yaw.unit, yaw.timeout, yaw.delay) == (-1, 0.5, "°/s", 0.2, 0.04)
    assert accel.terms == (Term("A.coarse"), Term("A.fine", 0.5))
    assert (accel.negative_when, accel.valid_when) == ({"A.sign": {1}}, {"A.quality": {2, 3}})
    assert config.messages["A"].checksum.data_id == (0x123,)
    assert (config.observers.sideslip, config.tuning.friction) == ("adaptive", 0.3)
    assert (config.rollover.caution, config.rollover.warning) == (0.5, 0.7)
    assert (config.output.base_id, config.output.rates) == (0x500, {"LOADS": 50})
    assert config.state_path == tmp_path / "state.json"
    assert config.given_wheel_radius is None


@pytest.mark.parametrize("written", ["1e5", "1E+5", "1.0e5", "100_000", "0100000", "'100000'", "+100000."])
def test_numbers_as_people_write_them(load, written):
    assert load(f"{CAR}  cornering_stiffness_front: {written}").vehicle.cornering_stiffness_front == 100_000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_alike(load, encoding):
    assert load(EVERYTHING.replace("\n", "\r\n"), encoding) == load(EVERYTHING)


def test_anchors_and_merges_share_settings(load):
    config = load(
        f"{CAR}sensors:\n  accel_x: &imu {{signal: x, gain: 2}}\n  accel_y: {{<<: *imu, signal: y}}"
    )
    assert (config.sensors[Sensor.ACCEL_Y].terms, config.sensors[Sensor.ACCEL_Y].gain) == ((Term("y"),), 2)


def test_an_empty_section_takes_its_defaults(load):
    assert load(f"{CAR}sensors:\nrollover:\n") == load(CAR)


MISTAKES = [
    (CAR.replace("2.8", "2820"), "3: vehicle.wheelbase: 2820 is not plausible. Give 0.9 to 8 m."),
    (CAR.replace("2.8", "2,8"), "3: vehicle.wheelbase: '2,8' is not a number"),
    (CAR.replace("2.8", "2.8 m"), "3: vehicle.wheelbase: '2.8 m' is not a number"),
    (CAR.replace("2.8", ".nan"), "3: vehicle.wheelbase: '.nan' is not a number"),
    (CAR.replace("2.8", "[2.8]"), "3: vehicle.wheelbase: this takes a single value"),
    (CAR.replace("2.8", ""), "3: vehicle.wheelbase: the value is missing"),
    (CAR.replace("1500", "1.500"), "2: vehicle.mass: 1.500 is not plausible"),
    (CAR.replace("mass", "Mass"), "2: vehicle.Mass: unknown key. Did you mean mass?"),
    (CAR.replace("  mass: 1500\n", ""), "1: vehicle: add mass, which is required."),
    (
        CAR.replace("1.3", "2.9") + "  spring_rate_front: 3e4",
        "4: vehicle.cg_to_front_axle: 2.9 does not fit this car's wheelbase",
    ),
    (CAR.replace("  mass", "\tmass"), "2: YAML allows no tab here"),
    (CAR.replace("  cg_height", " cg_height"), "5: not valid YAML"),
    (CAR + "  mass: 1600", "8: vehicle.mass: this key is already on line 2"),
    (CAR + "  sprung_mass: 1600", "8: vehicle.sprung_mass: 1600 does not fit this car's mass"),
    (CAR + "  cornering_stiffness_rear: 1400", "8: vehicle.cornering_stiffness_rear: 1400 is not plausible"),
    (CAR + "  roll_center_height_rear: 0.6", "8: vehicle.roll_center_height_rear: 0.6 does not fit"),
    (CAR + "  roll_stiffness_front: 3e3\n  roll_stiffness_rear: 3e3", "8: vehicle.roll_stiffness_front: the"),
    (CAR + "  imu_position: [0, 0]", "8: vehicle.imu_position: give three numbers"),
    (
        CAR + "  driven_axle: fwd",
        "8: vehicle.driven_axle: 'fwd' is not a choice here. Use one of front, rear",
    ),
    (CAR + "steering_ratio: 16", "8: steering_ratio: this key belongs under `vehicle:`"),
    (CAR + "sensor: {}", "8: sensor: unknown key. Did you mean sensors?"),
    (CAR + "bus: can0", "8: bus: expected `key: value` lines"),
    (CAR + "bus: {dbc: []}", "8: bus.dbc: the value is missing"),
    (CAR + "sensors:\n  yawrate: A.r", "9: sensors.yawrate: unknown key. Did you mean yaw_rate?"),
    (CAR + "sensors:\n  yaw_rate:", "9: sensors.yaw_rate: the value is missing"),
    (CAR + "sensors:\n  yaw_rate: {gain: 2}", "9: sensors.yaw_rate: add signal"),
    (
        CAR + "sensors:\n  yaw_rate: {signal: A.r, gain: 1,5}",
        "9: sensors.yaw_rate.5: unknown key. Write numbers",
    ),
    (CAR + "sensors:\n  yaw_rate: {signal: A.r, gain: 0}", "9: sensors.yaw_rate.gain: a gain of 0"),
    (
        CAR + "sensors:\n  yaw_rate: {signal: A.r, delay: 40}",
        "9: sensors.yaw_rate.delay: 40 is not plausible",
    ),
    (CAR + "sensors:\n  speed: {signal: A.v, equals: 1}", "9: sensors.speed.equals: only `reverse`"),
    (CAR + "sensors:\n  speed: [A.v, A.v]", "9: sensors.speed.signal: a signal is listed twice"),
    (CAR + "sensors:\n  accel_x: A.a\n  accel_y: A.a", "10: sensors.accel_y: accel_x has the same signal"),
    (
        CAR + "bus: {dbc: a}\nsensors: {suspension_fl: A.z}",
        "9: sensors.suspension_fl: this is of use only at all",
    ),
    (CAR + "messages:\n  A: {checksum: {kind: crc8}}", "9: messages.A.checksum.kind: 'crc8' is not a choice"),
    (CAR + "rollover: {caution: 0.8}", "8: rollover: hysteresis (0.05), caution (0.8), warning (0.7)"),
    (CAR + "output: {base_id: 0x800}", "8: output.base_id: 0x800 is out of range"),
    (CAR + "output: {base_id: 6E0}", "8: output.base_id: write 6E0 as 0x6E0"),
    (CAR + "---\nbus: {}", "8: not valid YAML"),
    (CAR + "bus: \x07", "8: a control character"),
    ("- a\n- b", "1: expected `key: value` lines"),
]


@pytest.mark.parametrize(("text", "message"), MISTAKES, ids=[message for _, message in MISTAKES])
def test_a_mistake_gets_its_file_line_key_and_fix(load, text, message):
    with pytest.raises(ConfigError, match=re.escape(f"car.yaml:{message}")):
        load(text)


def test_a_draft_names_all_its_blank_figures_at_once(load):
    with pytest.raises(ConfigError, match=r"vehicle\.mass: .* wheelbase, cg_to_front_axle, .* track_rear"):
        load(re.sub(r" [\d.]+", "", CAR))


HOSTILE = {
    "an escape in a key": CAR + '"\\e[2J\\nok": 1',
    "an escape in a message's name": CAR + 'messages: {"A\\e[31m": {counter: n}}',
    "a direction override in a value": CAR + 'bus: {channel: "can\\u202e0"}',
    "a long key": CAR + "? " + "k" * 50_000 + "\n: 1",
    "a long key of many words": CAR + "? " + "k " * 20_000 + "\n: 1",
    "a long number": CAR.replace("1500", "9" * 900),
    "a long path": CAR + "bus: {dbc: " + "p" * 50_000 + "}",
    "a long alias": CAR + "bus: *" + "a" * 50_000,
}


@pytest.mark.parametrize("case", HOSTILE)
def test_a_message_is_one_short_printable_line_whatever_the_file_holds(load, case):
    with pytest.raises(ConfigError, match=r"car\.yaml:\d: .*\.$") as caught:
        load(HOSTILE[case])
    assert str(caught.value).isprintable()
    assert len(str(caught.value)) < 900


def test_a_mapping_loads_like_the_file(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load(EVERYTHING)
    mapping = yaml.safe_load(EVERYTHING)
    mapping["vehicle"] |= {"mass": np.float32(1500), "imu_position": np.array([0.1, 0, -0.2])}
    mapping["state"]["path"] = Path("state.json")
    assert replace(load_config(mapping), path=Path("car.yaml")) == load_config(Path("car.yaml"))


def test_a_mapping_gets_the_files_checks():
    mapping = yaml.safe_load(CAR.replace("2.8", "2820"))
    with pytest.raises(ConfigError, match=r"^config: vehicle\.wheelbase: 2820 is not plausible"):
        load_config(mapping)
    mapping["bus"] = mapping
    with pytest.raises(ConfigError, match="12 levels"):
        load_config(mapping)


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
OVER_A_LIMIT = {
    "is empty": "# nothing\n",
    "100 kB limit": CAR + "#" * document.MAX_BYTES,
    "12 levels": "a: " + "[" * 5000,
    "limit of 10,000": LAUGHS,
    "more aliases": "a: &a 1\nb: [" + "*a, " * 200 + "]",
    "inside its own anchor": "a: &a [*a]",
}


@pytest.mark.parametrize("reason", OVER_A_LIMIT)
def test_limits(load, reason):
    with pytest.raises(ConfigError, match=reason):
        load(OVER_A_LIMIT[reason])


def test_required_sensors_and_the_steering_ratio(load):
    config, motion = load(CAR), {Sensor.YAW_RATE, Sensor.ACCEL_Y}
    require_sensors(motion | {Sensor.ROAD_WHEEL_ANGLE, Sensor.SPEED}, config, "drive.csv")
    with pytest.raises(ConfigError, match=r"drive\.csv gives no wheel_speed_fr, .* \(or speed\)"):
        require_sensors(motion | {Sensor.ROAD_WHEEL_ANGLE, Sensor.WHEEL_SPEED_FL}, config, "drive.csv")
    with pytest.raises(ConfigError, match=r"car\.yaml:1: vehicle\.steering_ratio"):
        require_sensors(motion | {Sensor.STEERING_WHEEL_ANGLE, Sensor.SPEED}, config, "drive.csv")


@given(st.data())
def test_any_figures_within_their_ranges_give_a_car_or_a_refusal(tmp_path_factory, data):
    numbers = {key: each for key, each in VEHICLE.readers.items() if isinstance(each, Number)}
    keys = data.draw(st.lists(st.sampled_from(list(numbers)), max_size=4))
    parameters = yaml.safe_load(CAR)["vehicle"]
    parameters |= {key: data.draw(st.floats(numbers[key].low, numbers[key].high)) for key in keys}
    path = tmp_path_factory.getbasetemp() / "parameters.yaml"
    path.write_text(yaml.safe_dump({"vehicle": parameters}))
    with contextlib.suppress(ConfigError):
        car = load_config(path).vehicle
        assert min(car.cg_to_rear_axle, car.roll_arm, car.sprung_height, car.damper_rate_front) > 0


@given(
    start=st.integers(0, len(EVERYTHING)),
    length=st.integers(0, 12),
    typed=st.text(" \n\t:,-[]{}&*!?|>#'\"%~<\\0e.x", max_size=5),
)
def test_no_slip_of_the_keyboard_gives_a_traceback(tmp_path_factory, start, length, typed):
    path = tmp_path_factory.getbasetemp() / "slip.yaml"
    path.write_text(EVERYTHING[:start] + typed + EVERYTHING[start + length :])
    try:
        outcome = str(load_config(path).path)
    except ConfigError as error:
        outcome = str(error)
    assert outcome.startswith(str(path))
    assert "\n" not in outcome


@pytest.mark.parametrize(
    "folder", [DRIVES, pytest.param(REFERENCE, marks=needs_reference)], ids=["own", "real"]
)
def test_every_drives_config_loads_with_its_dbc(folder: Path):
    configs = [load_config(path) for path in folder.rglob("car.yaml")]
    assert len(configs) >= 10
    for config in configs:
        assert not config.bus.dbc or Sensor.YAW_RATE in Decoder(config).sensors
