import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=15,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """The folder whose data/ holds published input files and reference/ independent results."""
    folder = os.environ.get("WAVETRAIN_TEST_DATA")
    if not folder or not Path(folder, "data").is_dir():
        pytest.skip("WAVETRAIN_TEST_DATA does not name a folder with data/ and reference/")
    return Path(folder).resolve()
