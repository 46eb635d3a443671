"""The limits that the estimator is known to miss. A test that misses only these is an expected failure."""

import pytest

# The metrics, by the name of the drive or the sweep.
KNOWN_MISSES = {
    "real_ferrari_track": ("vague", "friction_least", "friction_most"),
    "real_s90_step_steer": ("vague",),
    "real_tts_steps": ("friction_most",),
    "carsim_sedan_d": ("vague",),
    "carsim_hilly_track": ("vague", "friction_most"),
    "ac_mx5_track": ("vague",),
    "lfs_hatchback_track": ("vague", "friction_least", "friction_most"),
    "sim_banked_limit": ("vague",),
    "sim_hairpins": ("Mass + 300 kg",),
    "sim_commute": ("sideslip_rms", "sideslip_worst", "swerve_rms", "stiffness_swing", "friction_least"),
    "real_genesis_junction": ("sideslip_rms", "sideslip_worst", "stiffness_swing"),
    "real_genesis_day": ("sideslip_rms", "sideslip_worst", "stiffness_swing"),
    "real_bmw_city": ("sideslip_worst", "stiffness_swing", "friction_least"),
    "progressive_rack-sim_roundabout": ("sideslip_rms",),
    "snow_slalom": ("friction_error",),
    "simulated": ("std_over_rms",),
    "day_1": ("false_ice", "swerve_rms", "vague"),
    "days": ("false_ice", "vague"),
    "sideslip": ("vague",),
}


def expect_no_misses(name, misses):
    """`misses` has each missed limit in words, by its metric."""
    words = "; ".join(misses.values())
    assert misses.keys() <= set(KNOWN_MISSES.get(name, ())), words
    if misses:
        pytest.xfail(words)
