"""What real sensors and real set-ups do to a drive. The sizes come from real recordings.

Each perturbation changes the table `s` in place, and `k` scales it. Nothing in the config tells of it.
"""

import zlib
from dataclasses import replace

import numpy as np

from tests.simulation.sensors import without
from tests.simulation.wheels import WHEELS

SPEEDS = [f"wheel_speed_{wheel}" for wheel in WHEELS]
ACCELS, STEERING = ("accel_x", "accel_y"), "steering_wheel_angle"


def resample(s, hz, hold=False):
    time = np.arange(s["time"][0], s["time"][-1], 1 / hz)
    latest = np.searchsorted(s["time"], time + 1e-5, "right") - 1
    s.update({name: v[latest] if hold else np.interp(time, s["time"], v) for name, v in s.items()}, time=time)


def band_noise(rng, size, low, high, hz=100):
    spectrum, frequency = np.fft.rfft(rng.normal(size=size)), np.fft.rfftfreq(size, 1 / hz)
    noise = np.fft.irfft(spectrum * ((frequency >= low) & (frequency <= high)), size)
    return noise / noise.std()


def vibration(s, rng, k):
    """An unfiltered 200 Hz IMU on a running car: 4 m/s², most of it at high frequency."""
    resample(s, 200)
    size = s["time"].size
    for name in ACCELS:
        s[name] += k * (2.0 * rng.normal(size=size) + 2.4 * np.diff(rng.normal(size=size + 1)))
    s["yaw_rate"] += k * 0.008 * rng.normal(size=size)


def held_samples(s, rng, k):
    """The same IMU, written by a 1 kHz logger that repeats each sample."""
    vibration(s, rng, k)
    resample(s, 1000, hold=True)


def resonance(s, rng, k):
    """A stiff car: wheel hop, and a mount that rings near 20 Hz, both growing with speed."""
    size, speed = s["time"].size, np.minimum(s[SPEEDS[2]] / 20, 1.3)
    for name in ACCELS:
        s[name] += k * speed * (0.8 * band_noise(rng, size, 18, 23) + 0.7 * rng.normal(size=size))
    s["yaw_rate"] += k * speed * 0.006 * band_noise(rng, size, 3, 25)
    s[STEERING] += k * speed * 0.012 * band_noise(rng, size, 3, 15)


def slow_sensors(s, rng, k):
    """Everything at 25 Hz."""
    resample(s, 25 / k)


def coarse_steps(s, rng, k):
    """The resolution of an older car."""
    steps = {"yaw_rate": 0.0043, STEERING: 0.026} | dict.fromkeys(ACCELS, 0.1) | dict.fromkeys(SPEEDS, 0.07)
    for name, step in steps.items():
        s[name] = np.round(s[name] / (k * step)) * k * step


def late_inertial(s, rng, k):
    """The IMU's signals pass through a filter and a gateway, and come 40 ms after the steering."""
    for name in ("yaw_rate", *ACCELS):
        s[name] = np.interp(s["time"] - 0.04 * k, s["time"], s[name])


def askew(s, rng, k):
    """The accelerometer is turned by 4° and tilted by 2°."""
    turn, (x, y) = np.radians(4 * k), (s[name] for name in ACCELS)
    s["accel_x"] = x * np.cos(turn) + y * np.sin(turn)
    s["accel_y"] = y * np.cos(turn) - x * np.sin(turn) + 0.34 * k


def off_centre(s, rng, k):
    """The IMU sits 0.8 m ahead of the centre of gravity."""
    rate = np.convolve(s["yaw_rate"], np.hanning(11) / 5, "same")
    s["accel_y"] += 0.8 * k * np.gradient(rate, s["time"])
    s["accel_x"] -= 0.8 * k * rate**2


def steering_zero(s, rng, k):
    """The steering wheel is 15° off centre on the straight."""
    s[STEERING] -= np.radians(15 * k)


def lost_steering_zero(s, rng, k):
    """The angle counts from wherever the wheel stood at ignition: 197° here. Finding it may take a while."""
    s[STEERING] += np.radians(197 * k)


def steering_play(s, rng, k):
    """The wheel moves 2° either way before the rack does."""
    moving = np.gradient(np.convolve(s[STEERING], np.hanning(41) / 20, "same"))
    s[STEERING] += np.radians(2 * k) * np.tanh(moving / 1e-4)


def coarse_steering(s, rng, k):
    """The angle comes in steps of 4.5°."""
    s[STEERING] = np.round(s[STEERING] / np.radians(4.5 * k)) * np.radians(4.5 * k)


def dropouts(s, rng, k):
    """The logger or the bus loses 0.1 s of everything, every 4.3 s."""
    kept = (s["time"] - s["time"][0]) % 4.3 < 4.3 - 0.1 * k
    kept[-20:] = True
    s.update({name: values[kept] for name, values in s.items()})


def steering_ratio(s, rng, k):
    """The data sheet's ratio is 15 % off."""
    s[STEERING] *= 1 + 0.15 * k


def progressive_rack(s, rng, k):
    """The ratio falls by a fifth from the centre to half a turn of the wheel and beyond."""
    s[STEERING] *= 1 - 0.2 * k * np.tanh((s[STEERING] / np.pi) ** 2)


def other_tires(s, rng, k):
    """All wheels read 3 % fast, and a small spare 5 % more."""
    for name in SPEEDS:
        s[name] *= 1 + 0.03 * k
    s[SPEEDS[3]] *= 1 + 0.05 * k


PERTURBATIONS = {
    perturbation.__name__: perturbation
    for perturbation in (
        *(vibration, held_samples, resonance, slow_sensors, coarse_steps, late_inertial, askew, off_centre),
        *(steering_zero, lost_steering_zero, steering_play, coarse_steering, steering_ratio),
        *(dropouts, other_tires, progressive_rack),
    )
}


def perturb(drive, perturbation, size=1.0):
    sensors = {name: values.copy() for name, values in drive.sensors.items()}
    PERTURBATIONS[perturbation](
        sensors, np.random.default_rng(zlib.crc32(f"{drive.name}{perturbation}".encode())), size
    )
    return replace(drive, name=f"{perturbation}-{drive.name}", sensors=without(drive.gaps, sensors))
