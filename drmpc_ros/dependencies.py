"""Say what to install when a module is missing. This imports none of them."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from drmpc_ros.model.errors import InputError

# Each required module, and its name on PyPI.
REQUIRED = {
    "casadi": "casadi",
    "clarabel": "clarabel",
    "cvxpy": "cvxpy",
    "daqp": "daqp",
    "dateutil": "python-dateutil",
    "joblib": "joblib",
    "matplotlib": "matplotlib",
    "numpy": "numpy",
    "scipy": "scipy",
    "threadpoolctl": "threadpoolctl",
    "tqdm": "tqdm",
    "tzdata": "tzdata",
    "xacro": "xacro",
    "yaml": "PyYAML",
}
# The solver process imports these, where a missing one would only look like a crash.
REQUIRED_TO_SOLVE = "clarabel", "cvxpy", "daqp"


def require_modules(*modules: str) -> None:
    """Raise an InputError if one of these is not installed, for what another process imports."""
    for module in modules:
        if find_spec(module) is None:
            raise InputError(_advice(module))


@contextmanager
def missing_modules_explained() -> Iterator[None]:
    """Turn the failed import of a dependency into an InputError that says what to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        module = (error.name or "").partition(".")[0]
        if module in REQUIRED or module.endswith(("_msgs", "_srvs", "_interfaces")):
            raise InputError(_advice(module)) from None
        raise


def _advice(module: str) -> str:
    if module not in REQUIRED:
        return (
            f"The ROS package {module} is not installed. In the workspace, run "
            "`rosdep install --from-paths src --ignore-src`. With the community wheels, run "
            "`pip install '.[ros]'` in a clone."
        )
    names = [name for each, name in REQUIRED.items() if each == module or not find_spec(each)]
    return (
        f"The Python module {module} is not installed, and rosdep cannot supply every module. Run "
        f"`{shlex.quote(sys.executable)} -m pip install {' '.join(names)}`. If the system's Python "
        "refuses that, run `make setup` in the package and build with `.venv/bin/python -m colcon "
        "build`."
    )
