"""Drives that each ask one question. Each gives its car and its plan."""

from tests.simulation.cars import LADEN_VAN, TRUCK, Car
from tests.simulation.plans import Plan


def _until(plan, seconds=2.0):
    plan.end = plan.now + seconds
    return plan


def van_ramp_steer():
    return LADEN_VAN, _until(Plan(20).wait(3).move(14, steer=0.16))


def van_fishhook():
    plan = Plan(20).wait(4).ease(0.2, override=1).move(0.25, steer=0.085).wait(0.5)
    return LADEN_VAN, _until(plan.move(0.5, steer=-0.13), 3)


def van_step_steer():
    return LADEN_VAN, _until(Plan(22).wait(4).move(0.3, steer=0.115), 4)


def steering_sweep():
    """Held, this much steering would lift the van's wheels. At 2 to 3 Hz, the van hardly answers it."""
    return LADEN_VAN, _until(Plan(22).wait(4).wave("steer", 0.09, 8, 2, 3))


def single_bump():
    """The inner wheels drop into a dip in a moderate turn, and unload for a moment."""
    plan = Plan(18, bump_height=-0.1, bump_at=180, path_gain=0.7).wait(3).move(2, turn=4.5).wait(5)
    return Car(), _until(plan.move(2, turn=0))


def truck():
    """Away from rest, through a roundabout's bends and a lane change, then on the brakes."""
    plan = Plan(0, 0.8, path_gain=0.7, roughness=0.002).wait(2).move(8, speed=11)
    plan.move(1.5, turn=2.2).wait(2.5).move(2, turn=-2.6).wait(1).move(1.5, turn=0)
    return TRUCK, _until(plan.wave("turn", 1.8, 3, 1 / 3).move(3, speed=5))


def snow_slalom():
    """Each bend uses 80 % of the grip."""
    return Car(), _until(Plan(14, 0.3, roughness=0.002).wait(4).wave("turn", 2.7, 15, 1 / 3))


NAMED = (van_ramp_steer, van_fishhook, van_step_steer, steering_sweep, single_bump, truck, snow_slalom)
