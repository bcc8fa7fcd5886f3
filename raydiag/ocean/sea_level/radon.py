"""Phase speed from the Radon transform of a longitude-time section.

The transform sums η along the lines t = τ + p x. By the projection-slice theorem the variance of
those sums over τ is Σⱼ |Σₓ Cⱼ(x) exp(−iωⱼ p x)|², which needs no interpolation of the section. The
speed is 1/p at its peak.
"""

import numpy as np
from scipy import fft
from scipy.optimize import minimize_scalar

from raydiag.ocean.medium.geometry import Array

_OVERSAMPLING = 8


def radon_slowness(
    waves: np.ndarray, frequencies: Array, *, demeaned: bool, westward: bool
) -> tuple[float, float]:
    """The slowness p at the peak, in time units a cell, and the share of the variance it explains.

    `waves` is C on (frequency, x), with NaN in gaps. Where the zonal mean has been removed, each
    trial wave is weighed by what would be left of it, so that the removal does not shift the peak.
    Both are NaN if the peak's wave is longer than the section.
    """
    valid = np.isfinite(waves[0])
    cells, values = np.flatnonzero(valid), waves[:, valid]
    power = (np.abs(values) ** 2).sum(axis=1)
    if cells.size < 8 or not power.any():
        return np.nan, np.nan
    centre = float(power @ frequencies / power.sum())

    def explained(sums: np.ndarray, window: np.ndarray) -> Array:
        left = cells.size - demeaned * np.abs(window) ** 2 / cells.size
        return np.abs(sums) ** 2 / np.maximum(left, 1e-6) / power.sum()

    def shortfall(slowness: float) -> float:
        trial = np.exp(-1j * slowness * frequencies[:, None] * cells)
        return -float(explained((values * trial).sum(axis=1), trial.sum(axis=1)).sum())

    size = fft.next_fast_len(_OVERSAMPLING * valid.size)
    slices = explained(fft.fft(np.nan_to_num(waves), size), fft.fft(valid, size))
    trials = np.arange(-size // 2 + 1, 0 if westward else size // 2)
    at = np.round(frequencies[:, None] / centre * trials).astype(int)
    best = trials[np.take_along_axis(slices, at % size, axis=1).sum(axis=0).argmax()]
    if abs(best) * valid.size < size:
        return np.nan, np.nan
    unit = 2 * np.pi / (size * centre)
    bounds = (unit * (best - 2), unit * (best + 2))
    peak = minimize_scalar(shortfall, bounds=bounds, options={"xatol": 1e-4 * unit})
    return float(peak.x), -float(peak.fun)
