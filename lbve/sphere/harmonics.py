"""The layout of spherical-harmonic coefficients under triangular truncation T.

A real field is f = Σ_n c_n0 Y_n0 + 2 Re Σ_{m>0} c_nm Y_nm, with Y_nm = P_nm(lat) exp(i m lon)
orthonormal on the unit sphere and carrying the Condon-Shortley phase. The c_nm are packed in one
complex array, m by m, as SHTns and ducc0 pack them.
"""

import math
from functools import cache

import numpy as np

MAX_TRUNCATION = 340
SINE_OF_LATITUDE = math.sqrt(4 * math.pi / 3)  # its coefficient of Y_10


def count(truncation: int) -> int:
    return (truncation + 1) * (truncation + 2) // 2


def index(degree: int, order: int, truncation: int) -> int:
    return order * (2 * truncation + 1 - order) // 2 + degree


def truncation_of(coefficients: np.ndarray) -> int:
    return (math.isqrt(8 * coefficients.shape[-1] + 1) - 3) // 2


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


@cache
def orders(truncation: int) -> np.ndarray:
    """The zonal wavenumber m of each coefficient."""
    return read_only(np.triu_indices(truncation + 1)[0])


@cache
def degrees(truncation: int) -> np.ndarray:
    """The total wavenumber n of each coefficient."""
    return read_only(np.triu_indices(truncation + 1)[1])


def retruncate(coefficients: np.ndarray, truncation: int) -> np.ndarray:
    """The same field cut, or padded with zeros, to another truncation."""
    present = truncation_of(coefficients)
    if truncation <= present:
        return coefficients[..., degrees(present) <= truncation]
    padded = np.zeros((*coefficients.shape[:-1], count(truncation)), complex)
    padded[..., degrees(truncation) <= present] = coefficients
    return padded


def laplacian(coefficients: np.ndarray) -> np.ndarray:
    """∇² on the unit sphere: each harmonic times −n(n+1)."""
    n = degrees(truncation_of(coefficients))
    return coefficients * (-n * (n + 1.0))


def inverse_laplacian(coefficients: np.ndarray) -> np.ndarray:
    """∇⁻² on the unit sphere. The global mean is dropped."""
    return coefficients * _inverse_eigenvalues(truncation_of(coefficients))


@cache
def _inverse_eigenvalues(truncation: int) -> np.ndarray:
    n = degrees(truncation)[1:]
    return np.concatenate([[0.0], -1 / (n * (n + 1))])


def power_by_degree(coefficients: np.ndarray) -> np.ndarray:
    """The share of the field's global mean square in each total wavenumber 0..T."""
    truncation = truncation_of(coefficients)
    power = np.abs(coefficients) ** 2 * np.where(orders(truncation) > 0, 2, 1)
    return np.bincount(degrees(truncation), power) / (4 * np.pi)


def legendre(truncation: int, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P_nm and dP_nm/dlat at latitudes in radians, off the poles, each as [coefficient, lat].

    With ε_nm = ((n² − m²)/(4n² − 1))^½, sin(lat) P_n = ε_{n+1} P_{n+1} + ε_n P_{n−1} and
    cos(lat) dP_n/dlat = (2n + 1) ε_n P_{n−1} − n sin(lat) P_n.
    """
    n, m = degrees(truncation), orders(truncation)
    sin, cos = np.sin(lat), np.cos(lat)
    epsilon = np.sqrt((n**2 - m**2) / np.abs(4.0 * n**2 - 1))[:, None]
    sectoral = np.flatnonzero(n == m)
    steps = np.arange(1, truncation + 1)[:, None]
    values = np.zeros((n.size, lat.size))
    values[0] = (4 * np.pi) ** -0.5
    values[sectoral[1:]] = values[0] * np.cumprod(-np.sqrt(1 + 0.5 / steps) * cos, axis=0)
    for offset in range(1, truncation + 1):
        rows = sectoral[:-offset] + offset
        below = epsilon[rows - 1] * values[rows - 2]
        values[rows] = (sin * values[rows - 1] - below) / epsilon[rows]
    slopes = -n[:, None] * sin * values
    slopes[1:] += ((2 * n[:, None] + 1) * epsilon)[1:] * values[:-1]
    slopes /= cos
    return values, slopes


def order_slice(order: int, truncation: int) -> slice:
    """Where the coefficients of one zonal wavenumber lie, without the global mean."""
    return slice(index(max(order, 1), order, truncation), index(truncation, order, truncation) + 1)
