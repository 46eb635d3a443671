"""A reference instrument's channels: read, moved to the centre of gravity, and set against the estimate.

They are read in a pass of their own, and never reach the pipeline.
"""

from sideslipd.errors import InputError


class NoReferenceError(InputError):
    """The recording holds none of the reference's channels, as on a day without the instrument."""
