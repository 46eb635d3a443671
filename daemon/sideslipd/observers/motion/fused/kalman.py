"""The matrix work of one step, for a filter whose Jacobians are mixtures of a few rows.

At this size numpy's cost is all in the calls, so every array is made once, and single entries are written
through memory views.
"""

import numpy as np

from sideslipd.observers.maths import Array


def entries(array: Array) -> "memoryview[float]":
    """Flat access to an array's entries, several times as quick as indexing the array."""
    return array.data.cast("B").cast("d")


class KalmanSteps:
    """Two measurements, and a transition that differs from a diagonal only in its first two rows.

    The four rows, those of the measurements first, are `weights` times `parts`. The caller fills in both.
    """

    def __init__(self, state: Array, covariance: Array, parts: int) -> None:
        size = len(state)
        self._state, self._covariance = state, covariance
        self.parts, self.weights = np.zeros((parts, size)), np.zeros((4, parts))
        stacked = np.vstack([np.zeros((2, size)), np.eye(size)])
        self._rows, self._measured, self.transition = stacked[:4], stacked[:2], stacked[2:]
        self._measured_t, self._transition_t = self._measured.T, self.transition.T
        self._first_parts = self.parts[:2]
        self._spread, self._scratch = np.zeros((2, size)), np.zeros((size, size))
        self._solved, self._products = np.zeros((3, 2)), np.zeros((3, size))
        self._spread_t, self._gains, self._change = self._spread.T, self._products[:2], self._products[2]
        self._solution = entries(self._solved)

    def correct(
        self, first: float, second: float, first_variance: float, second_variance: float
    ) -> list[float]:
        """Takes in the two innovations. Returns by how much that moved the first two parts."""
        self.weights.dot(self.parts, self._rows)
        spread, solution = self._measured.dot(self._covariance, self._spread), self._solution
        (a, b), (_, d) = spread.dot(self._measured_t).tolist()
        a += first_variance
        d += second_variance
        determinant = a * d - b * b
        # The inverse of the innovations' covariance, and below it that inverse times the innovations.
        solution[0], solution[3] = d / determinant, a / determinant
        solution[1] = solution[2] = -b / determinant
        solution[4], solution[5] = (
            (d * first - b * second) / determinant,
            (a * second - b * first) / determinant,
        )
        self._solved.dot(spread, self._products)
        self._state += self._change
        self._covariance -= self._spread_t.dot(self._gains, self._scratch)
        moved: list[float] = self._first_parts.dot(self._change).tolist()
        return moved

    def propagate(self) -> None:
        """Carries the covariance through the transition. The caller adds the process noise."""
        self.transition.dot(self._covariance, self._scratch).dot(self._transition_t, self._covariance)
