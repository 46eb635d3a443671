from itertools import groupby

import pytest

from sideslipd.bus.fault_codes import means_invalid
from sideslipd.records import Fault, Frame
from tests.bus.bench_car import BenchCar, replay_rows
from tests.reference import REFERENCE, needs_reference

INVALID = (
    "SNA|ESP_VEHICLE_SPEED_SNA|N/A|Faulty|NoDataExists|No_Data_Exists|Error indicator|Invalid|Unknown|Init|"
    "Not Initialized|Signal not available|NotAvailable|NOT_IN_SPEC|UNDEFINABLE_DATA|Fehler|Sensorfehler|"
    "Initwert|nicht_verbaut|nicht verfügbar|ungültig|kein_Wert_im_Speicher|Unterspannung|Indisponible"
)
VALID = (
    "OK|Valid|No error|NO_FAULT|kein Fehler|fehlerfrei|Default|Initialized|Standstill|ZERO_ANGLE|Gerade|R|"
    "32765 (0x000~0x7FFD valid range)"
)


@pytest.mark.parametrize("label", INVALID.split("|"))
def test_labels_that_invalidate_a_sample(label):
    assert means_invalid(label)


@pytest.mark.parametrize("label", VALID.split("|"))
def test_labels_that_do_not(label):
    assert not means_invalid(label)


def reader(folder, layout, limits, **keys):
    """What each raw value of one acceleration gives."""
    dbc = f'BO_ 1 M: 2 X\n SG_ A : {layout} [{limits}] "m/s2" X\n'
    car = BenchCar(folder, dbc, {"accel_x": {"signal": "M.A", **keys}})
    return lambda raw: car.read(Frame(0, "can0", 1, (raw % 2**16).to_bytes(2, "little")))["accel_x"]


@pytest.mark.parametrize(
    ("layout", "limits", "codes", "values"),
    [
        ("0|16@1+ (0.0075,0)", "0|491.49", [65533, 65534, 65535], [0, 65531]),  # VW's wheel speeds
        ("0|13@1+ (0.1,0)", "0|800", [8001, 8190], [7999]),
        ("0|8@1+ (-0.1,12.7)", "-12.5|12.7", [253, 255], [251]),
        ("0|12@1- (0.01,0)", "-20.46|20.45", [-2048, -2047, 2046], [-2045, 2044]),
        ("0|16@1+ (0.01,0)", "0.05|655.35", [], [0, 1]),  # rest is never a code
        ("0|16@1+ (0.01,0)", "0|250", [], [25001, 65534]),  # too many to be codes
        ("0|16@1+ (0.01,0)", "1e999|oops", [], [65534]),
    ],
)
def test_the_few_raw_values_beyond_a_dbcs_range_are_codes(tmp_path, layout, limits, codes, values):
    read = reader(tmp_path, layout, limits)
    assert all(read(raw) is Fault.NOT_AVAILABLE for raw in codes)
    assert not any(isinstance(read(raw), Fault) for raw in values)


def test_the_invalid_key_lists_raw_values_with_or_without_their_sign(tmp_path):
    read = reader(tmp_path, "0|16@1- (0.01,0)", "0|0", invalid=[0xFFFF, -7, 300])
    assert [read(raw) for raw in (-1, -7, 300)] == [Fault.NOT_AVAILABLE] * 3
    assert read(3) == 0.03


@needs_reference
@pytest.mark.parametrize(
    ("case", "log", "statuses", "top_speed"),
    [
        ("vw-wheel-codes", "at-start", ["degraded", "ok"], 0.1),
        ("vw-wheel-codes", "mid-drive", ["ok", "degraded"], 20.5),
        ("j1939-error-code", "at-start", ["degraded"], 0),
        ("j1939-error-code", "mid-drive", ["ok", "degraded"], 20.5),
    ],
)
def test_a_fault_code_is_never_a_speed(tmp_path, capsys, case, log, statuses, top_speed):
    folder = REFERENCE / "cases" / case
    rows = replay_rows(folder / f"{log}.log.gz", folder / "car.yaml", tmp_path)
    assert [status for status, _ in groupby(row["status"] for row in rows)] == ["starting", *statuses]
    assert max(float(row["vx"] or 0) for row in rows) <= top_speed
    assert "not available" in capsys.readouterr().out
