"""Estimates for the tests of the encoder and its consumers."""

from dataclasses import fields, replace

import can

from sideslipd.records import Estimate, RolloverLevel, Status

NUMBERS = [field.name for field in fields(Estimate) if field.type == float | None]
EVERY_MESSAGE = {"WHEEL_FX": 50, "FRICTION_SHOWN": 5}  # rates that leave none off

LEFT_TURN = Estimate(
    Status.OK,
    vx=22.2,
    vy=-0.44,
    sideslip=-0.02,
    sideslip_std=0.002,
    yaw_rate=0.3,
    fy_front=6000.0,
    fy_rear=4800.0,
    fz_fl=1500.0,
    fz_fr=7500.0,
    ltr=-0.65,
    time_to_rollover=0.8,
    rollover_level=RolloverLevel.CAUTION,
    mass=1650.0,
    roughness="B",
    friction_shown=0.68,
)


def left_turn(**changes):
    return replace(LEFT_TURN, **changes)


def as_message(frame):
    return can.Message(frame.time / 1e6, frame.can_id, is_extended_id=False, data=frame.data)
