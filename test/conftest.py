import itertools
import os
from collections import defaultdict

# NumPy reads this when it is imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pytest
from hypothesis import HealthCheck, settings

from drmpc_ros.ros.processes import stay_on_this_machine
from support.domains import reserved_domain
from support.effort import is_run

stay_on_this_machine()
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    counts, kept, left = defaultdict(itertools.count), [], []
    for item in items:
        long = item.get_closest_marker("long")
        (left if long and not is_run(next(counts[item.function])) else kept).append(item)
    config.hook.pytest_deselected(items=left)
    items[:] = kept


@pytest.fixture(autouse=True)
def own_domain(monkeypatch):
    """No test hears another's nodes, nor a robot on domain 0."""
    with reserved_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        yield
