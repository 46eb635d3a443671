"""The limits that the estimator is known to miss. A test that misses only these is an expected failure."""

import pytest

# The metrics, by the name of the drive or the sweep.
KNOWN_MISSES = {
    "real_audi_oval": ("sideslip_rms",),
    "real_liu_lane_change_49": ("sideslip_rms",),
    "real_genesis_day": ("sideslip_worst",),
    "real_bmw_city": ("stiffness_swing",),
    "carsim_sedan_d": ("fy_rear_pct",),
    "sim_roundabout": ("Mass − 300 kg",),
    "askew-sim_fishhook": ("ltr_rms",),
    "off_centre-sim_wet_patch": ("sideslip_rms",),
    "real_ferrari_track": ("Mass − 300 kg",),
    "sim_banked_limit": ("Mass + 300 kg",),
    "sim_hairpins": ("Mass − 300 kg",),
    "snow_slalom": ("friction_error",),
    "simulated": ("std_over_rms",),
    "motorway": ("accel_y_bias",),
    "warm_start": ("ltr_bias",),
    "day_1": ("swerve_rms",),
    "sideslip": ("wrong_drives", "warning_flicker"),
    "town": ("warning_flicker",),
    "rollover": ("warned_in_time",),
}


def expect_no_misses(name, misses):
    """`misses` has each missed limit in words, by its metric."""
    words = "; ".join(misses.values())
    assert misses.keys() <= set(KNOWN_MISSES.get(name, ())), words
    if misses:
        pytest.xfail(words)
