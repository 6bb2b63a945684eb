import numpy as np


class SoftFloor:
    """Second price, but a winner below the soft floor pays their own bid, and one above it pays at
    least the floor. It never leaves the object unsold."""

    def __init__(self, floor: float) -> None:
        self.floor = floor

    def prices(self, ranked: np.ndarray) -> np.ndarray:
        second = ranked[:, 1] if ranked.shape[1] > 1 else 0
        return np.maximum(second, np.minimum(ranked[:, 0], self.floor))
