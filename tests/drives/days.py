"""Replays a simulated day as the service would live it: each trip starts from the state file of the last."""

import tempfile
from pathlib import Path

from tests.drives.score import Run


def replay_day(day):
    """A `Run` for each trip, and one for the swerve from a cold start."""
    with tempfile.TemporaryDirectory() as folder:
        trips = [Run(trip, state=Path(folder, "learned.json")) for trip in day.trips]
    return trips, Run(day.swerve)
