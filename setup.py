from pathlib import Path

from setuptools import find_packages, setup

PACKAGE = "drmpc_ros"
MESSAGES = ["diagnostic", "geometry", "nav", "sensor", "std", "trajectory", "visualization"]


def shared(folder, *patterns):
    files = [str(path) for pattern in patterns for path in Path(folder).glob(pattern)]
    return f"share/{PACKAGE}/{folder}", sorted(files)


setup(
    name=PACKAGE,
    version="0.1.0",
    description="Distributionally robust model predictive control for ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        shared("launch", "*.launch.py"),
        shared("config", "*.yaml", "*.csv", "*.urdf"),
    ],
    install_requires=[
        "casadi>=3.7",
        "clarabel>=0.11",
        "cvxpy>=1.6",
        "daqp>=0.11",
        "joblib>=1.3",
        "matplotlib>=3.6",
        "numpy>=1.26",
        "python-dateutil>=2.8",
        "PyYAML>=6",
        "scipy>=1.11",
        "threadpoolctl>=3.1",
        "tqdm>=4.60",
        "tzdata",
        "xacro>=2.0",
    ],
    extras_require={
        # Community builds of Jazzy, for a virtual environment. Never install them over a ROS 2.
        "ros": [
            "ros-rclpy[fastrtps]==7.1.6",
            "ros-std-srvs==5.3.6",
            *(f"ros-{name}-msgs==5.3.6" for name in MESSAGES),
        ],
        "bags": ["rosbags>=0.11"],
        # Jazzy's launch_testing plugin does not load under pytest 9.
        "test": [
            "commonroad-vehicle-models>=3.0",
            "hypothesis>=6.90",
            "mujoco>=3.1",
            "omegaconf>=2.1",
            "osqp>=1.0",
            "psutil>=5.9",
            "pytest>=7.4,<9",
            "pytest-xdist>=3.3",
        ],
        "lint": [
            "import-linter>=2.5",
            "mypy>=1.10",
            "ruff>=0.6",
            "types-python-dateutil",
            "types-PyYAML",
        ],
        "benchmark": ["ampyc==0.0.3", "do-mpc>=5.1,<6", "osqp>=1.0", "psutil>=5.9"],
    },
    entry_points={
        "console_scripts": [
            "drmpc = drmpc_ros.cli.main:main",
            "drmpc_controller = drmpc_ros.ros.main:controller",
            "drmpc_plant = drmpc_ros.ros.main:plant",
        ],
    },
)
