"""Random plans. A manoeuvre's `limit` is the lateral acceleration, signed, that the car can just hold."""

import numpy as np

from tests.simulation.cars import GRAVITY
from tests.simulation.plans import DURATION, LEAD_IN, Plan

STEEPEST_BANK = np.radians(12)
STEEPEST_GRADE = np.arctan(0.12)


def calm(plan, rng, limit):
    plan.ease(5, speed=np.clip(plan.value("speed") + rng.uniform(-0.6, 0.6) * abs(limit), 6, 38))
    for _ in range(2):
        plan.move(rng.uniform(1.5, 3), turn=rng.uniform(-0.35, 0.35) * limit).wait(rng.uniform(0, 1.5))
    plan.move(1.5, turn=0)


def long_turn(plan, rng, limit):
    """At the limit, and often on a bank that comes and changes within the turn."""
    turn, entry, held = limit * rng.uniform(0.8, 1.12), rng.uniform(1.5, 3.5), rng.uniform(5, 12)
    plan.ease(entry, turn=turn)
    if not plan.setting.plane:
        banked = rng.random() < 0.65
        for after in (rng.uniform(-1, 2), entry + held * rng.uniform(0.3, 0.7)):
            into_turn = rng.uniform(-0.25, 1) * STEEPEST_BANK * banked
            bank, seconds = -np.sign(limit) * into_turn, rng.uniform(2.5, 4)
            plan.ease(seconds, after, bank=bank)
            plan.ease(seconds, max(after, 0), turn=turn - GRAVITY * np.sin(bank))
    plan.wait(entry + held)
    if not plan.setting.plane:
        plan.ease(3, bank=0)
    plan.move(rng.uniform(1.5, 3), turn=0)


def slalom(plan, rng, limit):
    hz = rng.uniform(0.25, 0.7)
    plan.wave("turn", limit * rng.uniform(0.5, 1.15), rng.integers(2, 4) / hz, hz)


def lane_change(plan, rng, limit):
    turn, seconds = limit * rng.uniform(0.6, 1.4), rng.uniform(1.6, 2.8)
    plan.wave("turn", turn, seconds, 1 / seconds).wait(rng.uniform(0.2, 1))
    plan.wave("turn", -turn, seconds, 1 / seconds)


def fishhook(plan, rng, limit):
    turn = limit * rng.uniform(0.8, 1.3)
    plan.ease(0.2, override=1, pedal=0).move(rng.uniform(0.25, 0.5), turn=turn).wait(rng.uniform(0.3, 0.7))
    plan.move(rng.uniform(0.4, 0.8), turn=-turn).wait(rng.uniform(1.5, 3)).move(1.2, turn=0, override=0)


def step_steer(plan, rng, limit):
    plan.move(rng.uniform(0.2, 0.6), turn=limit * rng.uniform(0.6, 1.2)).wait(rng.uniform(2, 4))
    plan.move(rng.uniform(0.4, 1.5), turn=0)


def braking(plan, rng, limit):
    """Hard enough, at times, to lock the wheels; then away again."""
    grip, speed = plan.value("friction") * GRAVITY, plan.value("speed")
    seconds = min(rng.uniform(0.3, 0.8) * speed / grip, 3)
    plan.move(1, turn=limit * rng.choice([0, 0.3, 0.5]))
    plan.move(0.2, override=1, pedal=-grip * rng.uniform(0.5, 1.4)).wait(seconds)
    plan.move(0.4, pedal=grip * rng.uniform(0.2, 0.7), turn=0).wait(2).move(0.5, override=0)


def power_on(plan, rng, limit):
    """A slide, if the rear wheels are driven; else the nose runs wide."""
    speed = plan.value("speed")
    plan.move(1.5, turn=limit * rng.uniform(0.65, 0.9), speed=min(speed, 18)).wait(rng.uniform(0.5, 1.5))
    plan.move(0.3, override=1, pedal=abs(limit) * rng.uniform(0.5, 0.9)).wait(rng.uniform(1.5, 5))
    plan.move(0.5, override=0).move(1.5, turn=0)


def lift_off(plan, rng, limit):
    """The throttle closes at the limit, with a touch of the brakes."""
    plan.move(1.5, turn=limit * rng.uniform(0.9, 1.1)).wait(rng.uniform(1, 2))
    plan.move(0.2, override=1, pedal=-abs(limit) * rng.uniform(0.1, 0.4)).wait(rng.uniform(1, 2.5))
    plan.move(1.5, override=0, turn=0)


def handbrake_turn(plan, rng, limit):
    plan.move(1.2, turn=limit * rng.uniform(0.6, 0.95)).wait(rng.uniform(0.3, 1.5))
    plan.move(0.15, override=1, pedal=0, handbrake=plan.value("friction") * rng.uniform(0.8, 1.4))
    plan.wait(rng.uniform(0.5, 2)).move(0.15, handbrake=0).wait(1).move(1.5, override=0, turn=0)


def slippery_patch(plan, rng, limit):
    friction = plan.value("friction")
    plan.move(1.5, turn=limit * rng.uniform(0.45, 0.85)).wait(rng.uniform(0.5, 2))
    plan.move(0.15, friction=max(friction * rng.uniform(0.3, 0.7), 0.2)).wait(rng.uniform(0.5, 3))
    plan.move(0.15, friction=friction).wait(1).move(1.5, turn=0)


# Each manoeuvre's odds.
ANY = {calm: 3, long_turn: 5, slalom: 2, lane_change: 2, fishhook: 1, step_steer: 1, braking: 2}
ANY |= {power_on: 3, lift_off: 2, handbrake_turn: 2, slippery_patch: 2}
TIPPING = {calm: 1, long_turn: 1, slalom: 2, lane_change: 2, fishhook: 2, step_steer: 3, braking: 1}
FRICTIONS = ((0.2, 0.4), (0.4, 0.8), (0.8, 1.1), (0.8, 1.1))  # each range as likely as the next


def draw(rng, odds):
    return rng.choice(list(odds), p=np.array(list(odds.values())) / sum(odds.values()))


def lateral_limit(car, friction):
    return min(0.9 * friction * GRAVITY, 0.85 * car.tipping)


def random_plan(rng, car, odds=ANY, frictions=FRICTIONS, roughest=0.006):
    friction = rng.uniform(*rng.choice(frictions))
    speed = rng.uniform(10, 18 + 16 * friction)
    start = rng.choice(["at rest", "moving", "in mid-turn"], p=[0.25, 0.67, 0.08])
    plan = Plan(
        0 if start == "at rest" else speed,
        friction,
        plane=rng.random() < 0.2,
        roughness=rng.uniform(0, roughest),
        path_gain=rng.choice([0, 0.7]),
        countersteer=rng.uniform(0, 0.7) if rng.random() < 0.12 else rng.uniform(1.1, 1.8),
        reaction=rng.uniform(0.06, 0.18),
        nerve=np.radians(rng.uniform(6, 26)),
    )
    _tilt(plan, rng, friction)
    if start == "at rest":
        pull = min(0.25 * friction * GRAVITY, 2.5)
        plan.wait(rng.uniform(1, 2.5)).move(5, speed=min(speed, 5 * pull + 3)).ease(6, speed=speed).wait(1)
    else:
        plan.wait(rng.uniform(2, 4))
    if start == "in mid-turn":
        plan.start = plan.now + rng.uniform(2, 3.5)

    limit = lateral_limit(car, friction)
    while plan.now < DURATION - 3:
        manoeuvre = draw(rng, odds)
        if start == "in mid-turn" and not plan.story:
            manoeuvre = rng.choice([long_turn, power_on, handbrake_turn])
        plan.story.append((plan.now, manoeuvre.__name__))
        manoeuvre(plan, rng, limit * rng.choice([-1, 1]))
        plan.wait(rng.uniform(0.5, 2.5))
    return plan


def _tilt(plan, rng, friction):
    """No steeper than the car could climb."""
    steepest = min(STEEPEST_GRADE, 0.2 * friction)
    if plan.setting.plane:
        slope, aspect = steepest * rng.uniform(0.3, 1), rng.uniform(0, 2 * np.pi)
        plan.channels["bank"] += slope * np.sin(aspect)
        plan.channels["grade"] += slope * np.cos(aspect)
        return
    for channel, most in (("grade", steepest), ("bank", 0.7 * steepest)):
        if rng.random() < 0.55:
            plan.channels[channel] += rng.uniform(-most, most)
            for after in np.arange(rng.uniform(0, 6), DURATION - LEAD_IN, rng.uniform(6, 12)):
                plan.ease(rng.uniform(4, 7), after, **{channel: rng.uniform(-most, most)})
