"""Matrix products of the shapes that analysis has: very tall, or mostly zero."""

import numpy as np

# Up to this many multiplications OpenBLAS reads its operands in place, and is a quarter faster.
_SMALL = 10**6
_GROUP = 16  # filters applied at a time: one vector register


def tall_product(rows: np.ndarray, matrix: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """`rows @ matrix`, for many float32 rows and a small matrix. `out` must be contiguous."""
    if out is None:
        out = np.empty((len(rows), matrix.shape[1]), np.float32)
    slab = 1 << (max(_SMALL // matrix.size, 1).bit_length() - 1)
    whole = len(rows) // slab * slab
    slabs = rows[:whole].reshape(-1, slab, len(matrix))
    np.matmul(slabs, matrix, out=out[:whole].reshape(-1, slab, out.shape[1]))
    if whole < len(rows):
        np.matmul(rows[whole:], matrix, out=out[whole:])
    return out


class FilterBank:
    """(bins, bands) filters, each of which passes only a few neighbouring bins."""

    def __init__(self, filters: np.ndarray) -> None:
        self.bands = filters.shape[1]
        self._groups = []
        for first in range(0, self.bands, _GROUP):
            bands = slice(first, first + _GROUP)
            passed = np.flatnonzero(filters[:, bands].any(axis=1))
            bins = slice(passed[0], passed[-1] + 1)
            self._groups.append((bins, bands, filters[bins, bands].astype(np.float32)))

    def __call__(self, spectra: np.ndarray) -> np.ndarray:
        """(frames, bands) from (frames, bins)."""
        result = np.empty((len(spectra), self.bands), np.float32)
        for bins, bands, weights in self._groups:
            np.matmul(spectra[:, bins], weights, out=result[:, bands])
        return result
