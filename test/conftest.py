import os

# NumPy reads this when it is imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pytest
from hypothesis import HealthCheck, settings

from drmpc_ros.ros.processes import stay_on_this_machine
from support.domains import reserved_domain

stay_on_this_machine()
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_domain(monkeypatch):
    """No test hears another's nodes, nor a robot on domain 0."""
    with reserved_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        yield
