"""The fault counter that all the monitors share, like AUTOSAR's counter-based debounce."""

from sideslipd.sensors.monitors.thresholds import CHECK_PERIOD, HEALING_TIME


class Debounce:
    """Counts up while a residual is beyond its threshold, and down while it is well within it.

    `failed` is set when the count reaches `threshold`, and cleared when it is back at 0. Agreement may run
    the count down to -`pass_threshold`, and disagreement up to `ceiling`, if that is above the threshold.
    """

    def __init__(self, threshold: float = 1.0, pass_threshold: float = 0.0, ceiling: float = 0.0) -> None:
        self.count = 0.0
        self.failed = False
        self._threshold, self._floor, self._ceiling = threshold, -pass_threshold, max(ceiling, threshold)

    @property
    def passed(self) -> bool:
        return self.count == self._floor

    def fail(self, seconds: float) -> None:
        """One failed check, of a kind that takes so long to count 1."""
        self.add(CHECK_PERIOD / seconds)

    def heal(self, seconds: float = HEALING_TIME) -> None:
        """One passed check, likewise."""
        self.add(-CHECK_PERIOD / seconds)

    def trip(self) -> None:
        self.count, self.failed = self._ceiling, True

    def reset(self) -> None:
        self.count, self.failed = 0.0, False

    def add(self, amount: float) -> None:
        self.count = min(max(self.count + amount, self._floor), self._ceiling)
        if self.count >= self._threshold:
            self.failed = True
        elif self.count <= 0.0:
            self.failed = False
