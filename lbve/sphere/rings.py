"""Between coefficients and zonal Fourier modes f_m(lat), on any set of latitudes (radians)."""

from functools import cache

import ducc0
import numpy as np

from lbve.sphere import harmonics


@cache
def gauss_legendre(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes, from 1 down to −1, and weights of Gauss-Legendre quadrature."""
    nodes = np.cos(ducc0.misc.GL_thetas(size))
    weights = ducc0.misc.GL_weights(size, 1) / (2 * np.pi)
    return harmonics.read_only(nodes), harmonics.read_only(weights)


def fourier_modes(coefficients: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """f_m as [lat, m], where f = f_0 + 2 Re Σ f_m exp(i m lon)."""
    truncation = harmonics.truncation_of(coefficients)
    return ducc0.sht.alm2leg(alm=coefficients[None], lmax=truncation, theta=np.pi / 2 - lat)[0]


def gradient_modes(coefficients: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Fourier modes of the eastward and northward gradient on the unit sphere."""
    truncation = harmonics.truncation_of(coefficients)
    south, east = ducc0.sht.alm2leg_deriv1(
        alm=coefficients[None], lmax=truncation, theta=np.pi / 2 - lat
    )
    return east, -south


def project(weighted_modes: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """c_nm = Σ_j P_nm(lat_j) F[j, m]: the coefficients, if F holds ∫ f exp(−i m lon) dA by ring."""
    truncation = weighted_modes.shape[1] - 1
    modes = np.ascontiguousarray(weighted_modes[None], dtype=complex)
    return ducc0.sht.leg2alm(leg=modes, lmax=truncation, theta=np.pi / 2 - lat)[0]
