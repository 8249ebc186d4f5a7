"""How the energy of a set moves from its start to its end."""

import numpy as np

_WEIGHT = (
    12.0  # objective for a track at the far end of the crate's energies from where it should be
)
_CURVES = {  # share of the set gone by -> 0 for the calmest tracks, 1 for the liveliest
    "flat": ((0, 1), (0.5, 0.5)),
    "rise": ((0, 1), (0, 1)),
    "peak": ((0, 0.7, 1), (0, 1, 0.2)),
    "wave": ((0, 0.25, 0.5, 0.75, 1), (0.1, 0.8, 0.15, 1, 0.25)),
}


class Shape:
    """A curve, scaled to the energies that are on offer."""

    def __init__(self, name: str | None, energies: np.ndarray) -> None:
        self.curve = _CURVES[name] if name else None
        known = np.sort(energies[np.isfinite(energies)])
        ranks = (np.linspace(0.03, 0.97, 11) * len(known)).astype(int)
        self.levels = known[ranks] if len(known) else np.zeros(1)

    def _target(self, progress: np.ndarray | float) -> np.ndarray | float:
        share = np.interp(progress, *(self.curve or _CURVES["flat"]))
        return np.interp(share, np.linspace(0, 1, len(self.levels)), self.levels)

    def objective(self, energy: np.ndarray, progress: np.ndarray | float) -> np.ndarray:
        """For tracks of this energy at this share of the set; the two broadcast."""
        if self.curve is None:
            return np.zeros(np.broadcast(energy, progress).shape)
        miss = (energy - self._target(progress)) / max(np.ptp(self.levels), 0.1)
        return _WEIGHT * np.square(np.nan_to_num(miss))
