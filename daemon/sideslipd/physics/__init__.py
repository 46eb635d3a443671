"""The relations between a car's sensors, each written once. SI units and radians, on ISO 8855 axes.

A residual is a reading less what one of these relations predicts for it. The monitors and the observers
evaluate them on each tick's floats, and `check` on arrays that hold a whole drive. NaN passes through.
"""
