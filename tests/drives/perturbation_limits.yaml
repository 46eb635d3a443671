# What must hold on a perturbed drive. catalogue.py adds the warning's lead.
resonance: &usual
  {sideslip_rms: 0.22, given: 0.97, misleading: 0.02, false_ice: 0, ltr_rms: 0.04, needless_warning: 0, warning_flicker: 0}
slow_sensors: *usual
coarse_steps: *usual
askew: *usual
steering_zero: *usual
steering_ratio: *usual
progressive_rack: *usual
steering_play: {<<: *usual, sideslip_rms: 0.25}
coarse_steering: {<<: *usual, sideslip_rms: 0.25}
other_tires: {<<: *usual, sideslip_rms: 0.25}
late_inertial: {<<: *usual, sideslip_rms: 0.35}
off_centre: {<<: *usual, sideslip_rms: 0.35}
vibration: {<<: *usual, sideslip_rms: 0.35, ltr_rms: 0.05}
held_samples: {<<: *usual, sideslip_rms: 0.35, ltr_rms: 0.05}

# These two leave spells in which sideslip cannot be known.
dropouts:
  {valid_sideslip_rms: 0.22, given: 0.95, misleading: 0.02, false_ice: 0, ltr_rms: 0.06, needless_warning: 0, warning_flicker: 1}
lost_steering_zero:
  {valid_sideslip_rms: 0.25, given: 0.85, misleading: 0.02, false_ice: 0, ltr_rms: 0.04, needless_warning: 0, warning_flicker: 0}
