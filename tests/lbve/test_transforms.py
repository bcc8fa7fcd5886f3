import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import sph_harm_y

import lbve
from lbve.sphere import harmonics
from lbve.sphere.transforms import choose_engine, exact_transform


def random_field(truncation, seed=0):
    values = np.random.default_rng(seed).normal(size=2 * harmonics.count(truncation)).view(complex)
    values[: truncation + 1].imag = 0
    return values


@given(st.integers(2, 60))
def test_round_trip_and_divergence_of_gradient(engine, truncation):
    transform = exact_transform(truncation, 2 * truncation, engine)
    field = random_field(truncation)
    assert_allclose(transform.analyse(transform.synthesize(field)), field, atol=1e-11)
    laplacian = transform.divergence(*transform.gradient(field))
    assert_allclose(laplacian, harmonics.laplacian(field), atol=1e-8)


def test_engines_agree():
    pytest.importorskip("shtns")
    first, second = (exact_transform(42, 126, name) for name in ("shtns", "ducc0"))
    field = random_field(42)
    east, north = np.random.default_rng(1).normal(size=(2, *first.shape))
    assert_allclose(first.synthesize(field), second.synthesize(field), atol=1e-11)
    assert_allclose(first.gradient(field), second.gradient(field), atol=1e-9)
    assert_allclose(first.analyse(east), second.analyse(east), atol=1e-13)
    assert_allclose(first.divergence(east, north), second.divergence(east, north), atol=1e-11)


def test_layout_is_that_of_scipys_harmonics():
    grid = lbve.Grid([-70, 10, 33], [-20, 5, 123])
    lat, lon = np.radians(grid.lat), np.radians(grid.lon)
    values, slopes = harmonics.legendre(9, lat)
    for n, m in [(1, 0), (4, 3), (9, 9), (8, 1)]:
        field = np.zeros(harmonics.count(9), complex)
        at = harmonics.index(n, m, 9)
        field[at] = 1 + 2j * (m > 0)
        wave = (2 if m else 1) * (field[at] * np.exp(1j * m * lon)).real
        assert_allclose(values[at], sph_harm_y(n, m, np.pi / 2 - lat, 0).real, atol=1e-14)
        assert_allclose(grid.synthesize(field), np.outer(values[at], wave), atol=1e-13)
        assert_allclose(grid.gradient(field)[1], np.outer(slopes[at], wave), atol=1e-13)


def test_engine_is_chosen_by_argument_then_environment(monkeypatch):
    monkeypatch.setenv("WAVETRAIN_ENGINE", "ducc0")
    assert (choose_engine(), choose_engine("shtns")) == ("ducc0", "shtns")
    with pytest.raises(lbve.InputError, match="no transform engine 'fft'"):
        choose_engine("fft")


def test_no_banner_reaches_standard_output():
    code = "import lbve.sphere.transforms as t; print('a'); t.exact_transform(24, 72); print('b')"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "a\nb\n"
