import pytest
from hypothesis import HealthCheck, settings

import uci_causal as uc

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def child():
    return uc.load_example("child")


@pytest.fixture(scope="session")
def learned(child):
    return uc.pc(child.data.head(600))
