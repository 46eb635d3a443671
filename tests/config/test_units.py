import pytest

from sideslipd.config.units import si_factor
from sideslipd.records import Sensor

SPELLINGS = [
    (Sensor.YAW_RATE, 0.01745329, "deg/s|°/s|º/s|Â°/s|grad/s|Degré/s|degrees/second|Unit_DegreOfArcPerSecon"),
    (Sensor.YAW_RATE, 1, "rad/s|radians/sec|rad s^-1"),
    (Sensor.STEERING_WHEEL_ANGLE, 0.01745329, "deg|Deg|°|degrees|°Grad|Unit_DegreOfArc"),
    (Sensor.ACCEL_Y, 1, "m/s2|m/s^2|m/s²|m/s**2|m/s/s|m·s⁻²|Unit_MeterPerSeconSquar|MeterPerSquareSecond"),
    (Sensor.ACCEL_Y, 9.81, "g|G|Unit_ForceOfGravi"),
    (Sensor.SPEED, 0.27777778, "km/h|km^h|KPH|kmh|km / h|kilometer/hour|Unit_KiloMeterPerHour"),
    (Sensor.SPEED, 0.44704, "mph"),
    (Sensor.SPEED, 0.51444444, "knots|Knot|kt|kts"),
    (Sensor.WHEEL_SPEED_FL, 0.3, "rad/s"),
    (Sensor.WHEEL_SPEED_FL, 0.03141593, "rpm|1/min|U/min"),
    (Sensor.SUSPENSION_FL, 0.001, "mm|Unit_MilliMeter"),
    (Sensor.WHEEL_TORQUE_RR, 1, "Nm|N.m|N·m|Unit_NewtoMeter"),
    (Sensor.REVERSE, 1, "|SED"),
]


@pytest.mark.parametrize(("sensor", "factor", "units"), SPELLINGS)
def test_units_as_people_spell_them(sensor, factor, units):
    for unit in units.split("|"):
        assert si_factor(sensor, unit, 0.3) == pytest.approx(factor), unit


@pytest.mark.parametrize(
    ("sensor", "unit", "reason"),
    [
        (Sensor.YAW_RATE, " ", "missing"),
        (Sensor.YAW_RATE, "deg", "is a unit of angle"),
        (Sensor.YAW_RATE, "deg/s^2", "not known"),
        (Sensor.SPEED, "km/h or MPH", "not known"),
        (Sensor.SPEED, "ms", "not known"),
        (Sensor.SPEED, "rad/s", "is a unit of angular rate"),
        (Sensor.WHEEL_SPEED_FL, "rad/s", "wheel_radius"),
    ],
)
def test_a_unit_is_never_guessed(sensor, unit, reason):
    with pytest.raises(ValueError, match=reason):
        si_factor(sensor, unit, None)
