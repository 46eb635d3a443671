import re
from contextlib import redirect_stdout

import pytest
import yaml

from sideslipd.bus.dbc import Database
from sideslipd.bus.decode import Decoder
from sideslipd.cli.main import main
from sideslipd.config.load import load_config
from sideslipd.init.draft import draft_config
from sideslipd.recordings import read_frames
from sideslipd.records import WHEEL_SPEEDS, Fault, Sensor
from tests.reference import DRIVES, REFERENCE, needs_reference

OPENDBC = REFERENCE / "opendbc"
MAIN = (Sensor.YAW_RATE, Sensor.ACCEL_X, Sensor.ACCEL_Y, Sensor.STEERING_WHEEL_ANGLE, *WHEEL_SPEEDS)

DECOYS = """
BO_ 1 ADAS: 8 X
 SG_ YawRateRequest : 0|16@1- (0.01,0) [0|0] "deg/s" X
 SG_ SteeringAngleCmd : 16|16@1- (0.1,0) [0|0] "deg" X
 SG_ ObjLatAccel : 32|16@1- (0.01,0) [0|0] "m/s2" X
BO_ 2 CHASSIS: 12 X
 SG_ YawAccel : 0|16@1- (0.01,0) [0|0] "" X
 SG_ YawRate : 16|14@1+ (0.01,0) [0|0] "" X
 SG_ YawRate_Sign : 30|1@1+ (1,0) [0|0] "" X
 SG_ YawRate_Qf : 32|2@1+ (1,0) [0|0] "" X
 SG_ LatAccel : 40|12@1- (0.01,0) [0|0] "m/s²" X
 SG_ LatAccel_Valid : 52|1@1+ (1,0) [0|0] "" X
 SG_ AliveCounter : 56|4@1+ (1,0) [0|0] "" X
 SG_ Checksum : 64|8@1+ (1,0) [0|0] "" X
BO_ 3 STEERING: 8 X
 SG_ AngleSpeed : 0|16@1- (0.1,0) [0|0] "" X
 SG_ Angle : 16|16@1- (0.1,0) [0|0] "°" X
 SG_ VehicleSpeed : 32|16@1+ (0.01,0) [0|0] "km/h" X
 SG_ GearLever : 48|3@1+ (1,0) [0|0] "" X
VAL_ 2 YawRate_Qf 0 "Not valid" 1 "Initialising" 3 "OK" ;
VAL_ 3 GearLever 0 "P" 1 "R" 2 "N" 3 "D" ;
"""


def signals(config, sensors=MAIN):
    return ["+".join(t.signal for t in config.sensors[s].terms) for s in sensors if s in config.sensors]


def test_decoys_are_skipped_and_companions_found(init, tmp_path):
    (tmp_path / "my car #2.dbc").write_text(DECOYS)
    config, said = init(tmp_path / "my car #2.dbc", edit=lambda text: text.replace("# reverse:", "reverse:"))
    assert signals(config) == ["CHASSIS.YawRate", "CHASSIS.LatAccel", "STEERING.Angle"]
    yaw = config.sensors[Sensor.YAW_RATE]
    assert yaw.unit == "deg/s"
    assert (yaw.negative_when, yaw.valid_when) == ({"CHASSIS.YawRate_Sign": {1}}, {"CHASSIS.YawRate_Qf": {3}})
    assert config.sensors[Sensor.ACCEL_Y].valid_when == {"CHASSIS.LatAccel_Valid": {1}}
    assert config.sensors[Sensor.REVERSE].equals == {1}
    assert config.messages["CHASSIS"].counter == "AliveCounter"
    assert Sensor.SPEED in Decoder(config).sensors
    assert said == "The DBC has no signal that looks like accel_x, which is optional.\n"


def test_a_dbc_without_the_sensors_still_gives_a_draft_and_says_what_it_lacks(init, tmp_path):
    (tmp_path / "adas.dbc").write_text(DECOYS.split("BO_ 2")[0])
    config, said = init(tmp_path / "adas.dbc")
    assert not config.sensors
    assert all(name in said for name in ("yaw_rate", "accel_y", "steering_wheel_angle", "wheel_speed_rr"))


def test_a_log_proves_the_checksum_and_leaves_out_what_the_car_does_not_send(init):
    def uncomment(text):
        return re.sub(r"(?m)^  # (\w+: \w+\.)", r"  \1", text)

    drive = DRIVES / "sim_fishhook"
    config, _ = init(DRIVES / "sim_sensors.dbc", "--log", drive / "drive.log.gz", edit=uncomment)
    written = load_config(drive / "car.yaml")
    assert written.sensors.items() <= config.sensors.items()
    assert Sensor.WHEEL_TORQUE_FL not in config.sensors
    assert config.messages == written.messages


def test_another_cars_log_is_refused(tmp_path, capsys):
    (tmp_path / "car.dbc").write_text(DECOYS)
    log = DRIVES / "sim_slalom" / "drive.log.gz"
    assert main(["init", "--dbc", str(tmp_path / "car.dbc"), "--log", str(log)]) == 2
    assert "none of the messages" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("folder", "given", "written"),
    [(".", "{}/car.dbc", "car.dbc"), ("cars", "car.dbc", "../car.dbc"), ("cars", "{}/car.dbc", "{}/car.dbc")],
)
def test_the_dbcs_path_starts_from_the_file_that_takes_the_draft(
    tmp_path, monkeypatch, folder, given, written
):
    (tmp_path / "car.dbc").write_text(DECOYS)
    (tmp_path / "cars").mkdir()
    monkeypatch.chdir(tmp_path)
    with (draft := tmp_path / folder / "car.yaml").open("w") as file, redirect_stdout(file):
        assert main(["init", "--dbc", given.format(tmp_path)]) == 0
    assert yaml.safe_load(draft.read_text())["bus"]["dbc"] == written.format(tmp_path)


def wheels(pattern, corners=("FL", "FR", "RL", "RR")):
    return [pattern.format(corner) for corner in corners]


MAKES = {
    "toyota_new_mc_pt_generated": [
        *("KINEMATICS.YAW_RATE", "KINEMATICS.ACCEL_X", "KINEMATICS.ACCEL_Y"),
        "STEER_ANGLE_SENSOR.STEER_ANGLE+STEER_ANGLE_SENSOR.STEER_FRACTION",
        *wheels("WHEEL_SPEEDS.WHEEL_SPEED_{}"),
    ],
    "ford_lincoln_base_pt": [
        *wheels("BrakeSnData_3.Veh{}_Actl", ("YawComp_W", "LongComp_A", "LatComp_A")),
        "SteeringPinion_Data.StePinComp_An_Est",
        *wheels("WheelSpeed.Whl{}_W_Meas", ("Fl", "Fr", "Rl", "Rr")),
    ],
    "fca_giorgio": [
        *("ABS_2.YAW_RATE", "ABS_2.LONG_ACCEL", "ABS_2.LATERAL_ACCEL", "EPS_1.STEERING_ANGLE"),
        *wheels("ABS_1.WHEEL_SPEED_{}"),
    ],
    "hyundai_can_generated": [
        *("ESP12.YAW_RATE", "ESP12.LONG_ACCEL", "ESP12.LAT_ACCEL", "SAS11.SAS_Angle"),
        *wheels("WHL_SPD11.WHL_SPD_{}"),
    ],
    "hyundai_canfd_generated": [
        *wheels("IMU_01_10ms.IMU_{}Val", ("YawRt", "LongAccel", "LatAccel")),
        "STEERING_SENSORS.STEERING_ANGLE",
        *wheels("WHEEL_SPEEDS.WHL_Spd{}Val"),
    ],
    "vw_mqb": [
        *wheels("ESP_02.ESP_{}", ("Gierrate", "Laengsbeschl", "Querbeschleunigung")),
        "LWI_01.LWI_Lenkradwinkel",
        *wheels("ESP_19.ESP_{}_Radgeschw_02", ("VL", "VR", "HL", "HR")),
    ],
    "gm_global_a_powertrain_generated": [
        *("EBCMVehicleDynamic.YawRate2", "EBCMVehicleDynamic.LateralAcceleration"),
        "PSCMSteeringAngle.SteeringWheelAngle",
        *wheels("EBCMWheelSpd{}WheelSpd", ("Front.FL", "Front.FR", "Rear.RL", "Rear.RR")),
    ],
}


@needs_reference
@pytest.mark.parametrize("make", MAKES)
def test_the_right_signals_for_each_make(init, make):
    config, _ = init(OPENDBC / f"{make}.dbc")
    assert signals(config) == MAKES[make]
    assert Decoder(config).sensors == config.sensors.keys()


@needs_reference
@pytest.mark.parametrize(
    ("make", "sensor", "signal"),
    [
        ("bmw_e9x_e8x", "steering_wheel_angle", "SteeringWheelAngle_DSC.SteeringPosition"),
        ("tesla_can", "steering_wheel_angle", "STW_ANGLHP_STAT.StW_AnglHP"),
        ("hyundai_santafe_2007", "steering_wheel_angle", "SAS_Data.SAS_Angle"),
        ("psa_aee2010_r3", "wheel_speed_rl", "Dyn4_FRE.P265_VehV_VPsvValWhlBckL"),
        ("chrysler_cusw", "wheel_speed_fr", "WHEEL_SPEEDS_FRONT.WHEEL_SPEED_FR"),
        ("mazda_2017", "accel_y", "BRAKE.VEHICLE_ACC_Y"),
        ("cadillac_ct6_object", "speed", "F_Smgr_Vehicle_Motion.SmgrMotLongSpeed"),
        ("rivian_primary_actuator", "accel_z", "RCM_IMU_HeaveRoll.RCM_IMU_Heave"),
        ("ford_lincoln_base_pt", "suspension_rr", "Suspension_Data.SuspRearRight_L_Actl"),
        ("toyota_new_mc_pt_generated", "accel_z", None),
    ],
)
def test_sensors_with_unusual_names_in_the_public_files(make, sensor, signal):
    draft = draft_config(Database(OPENDBC / f"{make}.dbc"))
    chosen = {each.key: choice.best.name for each, choice in (draft.main | draft.extras).items()}
    assert chosen.get(sensor) == signal


@needs_reference
@pytest.mark.parametrize("make", ["hyundai_can_generated", "hyundai_2015_ccan", "hyundai_i30_2014"])
def test_without_a_log_a_counter_that_older_cars_lack_is_only_a_comment(init, make):
    config, _ = init(OPENDBC / f"{make}.dbc")
    assert not any(checks.counter or checks.checksum for checks in config.messages.values())
    assert re.search(r"# counter: \w+AliveCounter_LSB", config.path.read_text())


@needs_reference
@pytest.mark.parametrize(
    ("make", "kind"), [("vw_mlb", "vw_mlb"), ("vw_mqb", "vw_mqb"), ("vw_meb_2024_generated", "vw_meb")]
)
def test_without_a_log_each_vw_platform_gets_its_own_kind_as_a_comment(init, make, kind):
    config, _ = init(OPENDBC / f"{make}.dbc")
    assert set(re.findall(r"# checksum: .*kind: (\w+)", config.path.read_text())) == {kind}
    assert all(checks.counter and not checks.checksum for checks in config.messages.values())


@needs_reference
def test_vws_sign_bits_and_flags_match_its_profile(init):
    config, _ = init(OPENDBC / "vw_mqb.dbc")
    assert config.sensors == load_config(DRIVES.parents[1] / "deploy" / "cars" / "vw-mqb.yaml").sensors


@needs_reference
def test_a_log_picks_the_steering_signal_that_this_ford_sends(init):
    config, _ = init(OPENDBC / "ford_lincoln_base_pt.dbc", "--log", REFERENCE / "logs/mustang/drive.log.gz")
    assert signals(config) == signals(load_config(REFERENCE / "logs/mustang/car.yaml"))
    assert config.messages["SteeringPinion_Data_Alt"].checksum.kind == "ford"


@needs_reference
def test_a_parked_kona_shows_its_steering_sensors_checksum(init):
    log = REFERENCE / "cases" / "kona-checksums" / "parked.log.gz"
    config, _ = init(OPENDBC / "hyundai_can_generated.dbc", "--log", log)
    assert config.messages["SAS11"].checksum.kind == "hyundai"
    decoder = Decoder(config)
    faults = {fault for frame in read_frames(log) for _, _, fault in decoder.decode(frame)}
    assert Fault.NONE in faults
    assert Fault.CHECKSUM not in faults


@needs_reference
@pytest.mark.sweep
def test_every_small_public_dbc_gives_a_draft_that_loads(init, tmp_path):
    complete = 0
    for path in (path for path in OPENDBC.glob("*.dbc") if path.stat().st_size < 60_000):
        config, said = init(path)
        assert yaml.safe_load((tmp_path / "car.yaml").read_text())["bus"]["dbc"] == str(path.resolve())
        if "cannot run" not in said:
            complete += bool(Decoder(config).frame_ids)
    assert complete >= 8
