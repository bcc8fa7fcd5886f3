"""Products of fields on the unit sphere, from coefficients to coefficients, free of aliasing."""

import numpy as np

from lbve.sphere import harmonics
from lbve.sphere.transforms import Transform, exact_transform


def product(a: np.ndarray, b: np.ndarray, truncation: int, engine: str | None) -> np.ndarray:
    transform = _transform(a, b, truncation, engine)
    result = transform.analyse(transform.synthesize(a) * transform.synthesize(b))
    return harmonics.retruncate(result, truncation)


def jacobian(a: np.ndarray, b: np.ndarray, truncation: int, engine: str | None) -> np.ndarray:
    """J(a, b) = a_x b_y − a_y b_x: the advection of b by the streamfunction a."""
    transform = _transform(a, b, truncation, engine)
    (a_x, a_y), (b_x, b_y) = transform.gradient(a), transform.gradient(b)
    return harmonics.retruncate(transform.analyse(a_x * b_y - a_y * b_x), truncation)


def flux_divergence(
    a: np.ndarray, b: np.ndarray, truncation: int, engine: str | None
) -> np.ndarray:
    """∇·(a ∇b)."""
    transform = _transform(a, b, truncation, engine)
    weight, (east, north) = transform.synthesize(a), transform.gradient(b)
    return harmonics.retruncate(transform.divergence(weight * east, weight * north), truncation)


def _transform(a: np.ndarray, b: np.ndarray, truncation: int, engine: str | None) -> Transform:
    degrees = (harmonics.truncation_of(a), harmonics.truncation_of(b), truncation)
    return exact_transform(max(degrees), sum(degrees), engine)
