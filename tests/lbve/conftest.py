import importlib.util

import pytest

import lbve


@pytest.fixture(scope="session", params=["shtns", "ducc0"])
def engine(request):
    if importlib.util.find_spec(request.param) is None:
        pytest.skip(f"{request.param} is not installed")
    return request.param


@pytest.fixture(scope="session")
def summer():
    return lbve.Background.climatology([7, 8, 9])
