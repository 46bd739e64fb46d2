from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

from tests.skips import NO_SHARED

pytest_plugins = ["tests.skips"]

settings.register_profile(
    "shrinking",
    derandomize=True,
    max_examples=50,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
# Shrinking a failing graph takes minutes. Ask for it with --hypothesis-profile=shrinking.
settings.register_profile("seeded", settings.get_profile("shrinking"), phases=[Phase.explicit, Phase.generate])
settings.load_profile("seeded")
# Hypothesis mixes in the literals of every imported module, so its examples would change with the order of the tests.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and data, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip(NO_SHARED)
    return folder
