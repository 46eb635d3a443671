"""A plan: what the driver means to do, and what the road does, over time."""

from dataclasses import dataclass

import numpy as np

STEP = 0.005  # s
LEAD_IN = 2.0  # s in which the car settles, before any recording starts
DURATION = 27.0

CHANNELS = (
    "speed",  # m/s to hold
    "turn",  # m/s² of the path, to the left
    "curvature",  # 1/m of the path, on top of that
    "steer",  # rad at the road wheels, on top of what the turn needs
    "override",  # 1 while `pedal` takes the place of holding the speed
    "pedal",  # m/s² asked of the engine, or of the brakes if negative
    "handbrake",  # as the friction that the rear tires would need to keep turning
    "bank",  # rad, across the road
    "grade",  # rad, along it
    "friction",
    "gear",  # 1 forwards, -1 in reverse
    "hump",  # m, the height of a speed bump that appears just ahead
)


@dataclass(frozen=True)
class Setting:
    """What stays the same through a drive."""

    plane: bool = False  # the tilt is fixed to the ground, as on a sloping car park; else it follows the path
    street: bool = False  # the tilt follows the car's heading, which holds at a crawl and in reverse too
    roughness: float = 0.0  # m, the height of the road's longest wave
    bump_height: float = 0.0  # m, under the left wheels
    bump_at: float = 0.0  # m along the road
    path_gain: float = 0.0  # 1/s at which the driver makes up for missing the turn
    countersteer: float = 1.3  # rad for each rad of a slide
    reaction: float = 0.12  # s
    nerve: float = 0.2  # rad of sideslip at which the driver gives up the throttle or the handbrake


class Plan:
    """Written from start to end: each call starts at `now`, and `wait` moves that on."""

    def __init__(self, speed, friction=1.0, duration=DURATION, **setting):
        self.setting = Setting(**setting)
        self.time = np.arange(round(duration / STEP)) * STEP
        self.channels = {name: np.zeros(self.time.size) for name in CHANNELS}
        self.channels["speed"] += speed
        self.channels["friction"] += friction
        self.channels["gear"] += 1
        self.now = LEAD_IN
        self.start, self.end = LEAD_IN, duration  # of the recording
        self.story = []  # each manoeuvre's start and name

    def value(self, channel):
        return np.interp(self.now, self.time, self.channels[channel])

    def wait(self, seconds):
        self.now += seconds
        return self

    def ease(self, seconds, after=0.0, **targets):
        """Moves channels smoothly to new values, which they keep. It leaves `now` as it is."""
        share = (1 - np.cos(np.pi * np.clip((self.time - self.now - after) / seconds, 0, 1))) / 2
        for name, target in targets.items():
            self.channels[name] += share * (target - self.channels[name])
        return self

    def move(self, seconds, **targets):
        return self.ease(seconds, **targets).wait(seconds)

    def shift(self, gear):
        self.channels["gear"][self.time >= self.now] = gear
        return self

    def wave(self, channel, amplitude, seconds, hz, final_hz=None):
        time = np.clip(self.time - self.now, 0, seconds)
        cycles = hz * time + ((final_hz or hz) - hz) * time**2 / (2 * seconds)
        self.channels[channel] += amplitude * np.sin(2 * np.pi * cycles) * (time < seconds)
        return self.wait(seconds)
