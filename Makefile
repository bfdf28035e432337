PYTHON ?= python3
BIN := .venv/bin

# Inside a sourced ROS 2 the environment sees that rclpy, and the community wheels stay out.
# Its compiled modules need the NumPy that they were built with, so that one is kept.
ROS_SITE := $(if $(AMENT_PREFIX_PATH),$(shell $(PYTHON) -c \
	"import pathlib, rclpy; print(pathlib.Path(rclpy.__file__).parents[1])" 2>/dev/null))
ifneq ($(filter-out $(CURDIR)/.venv/%,$(ROS_SITE)),)
ROS := sourced
VENV_OPTIONS := --system-site-packages
EXTRAS := bags,test,lint
KEEP := $(shell $(PYTHON) -c "import numpy; print('numpy==' + numpy.__version__)")
# Some builds of ROS 2 extend this path only from inside their own Python.
export LD_LIBRARY_PATH := $(shell $(PYTHON) -c "import os; print(os.getenv('LD_LIBRARY_PATH', ''))")
else
ROS := wheels
EXTRAS := ros,bags,test,lint
endif

export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
# Without cached bytecode, each node that a test starts would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test test-oldest lint pytest benchmark

setup: .venv/$(ROS)

.venv/$(ROS): setup.py
	@test ! -e .venv/sourced -a ! -e .venv/wheels -o -e $@ || rm -rf .venv
	$(PYTHON) -m venv $(VENV_OPTIONS) .venv
# colcon must not take the environment for a package.
	@touch .venv/COLCON_IGNORE
ifeq ($(ROS),sourced)
	echo "import site; site.addsitedir('$(ROS_SITE)')" > "$$(echo .venv/lib/*/site-packages)/ros.pth"
endif
# An older pip searches at great length among the versions of the ROS wheels.
	$(BIN)/python -m pip install --quiet 'pip>=23.2'
	$(BIN)/python -m pip install --quiet --editable '.[$(EXTRAS)]' $(KEEP)
	@touch $@

demo: setup
	$(BIN)/drmpc demo

lint: setup
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports

test: setup
	$(MAKE) --jobs 2 --keep-going --no-print-directory lint pytest

# Tests of nodes mostly wait, so there are more workers than a small machine has cores.
pytest: setup
	$(BIN)/python -m pytest --numprocesses 3 --dist worksteal

# The tests that need no ROS, on the NumPy and SciPy of Ubuntu 24.04, which Jazzy's users have.
# They run with all their cases.
test-oldest: build/oldest/COLCON_IGNORE
	LONG=1 build/oldest/bin/python -m pytest -m 'not ros and not launch_test' -p no:cacheprovider \
		--numprocesses auto --maxprocesses 4 --dist worksteal

build/oldest/COLCON_IGNORE: setup.py
	$(PYTHON) -m venv --clear build/oldest
# An older pip searches for many minutes among the releases that fit these.
	build/oldest/bin/python -m pip install --quiet --upgrade pip
	build/oldest/bin/python -m pip install --quiet --editable '.[bags,test]' \
		'numpy==1.26.*' 'scipy==1.11.*' 'cvxpy==1.6.*'
	@touch $@

# DATA is the folder of the real records: see docs/benchmarks.md.
benchmark: setup
	-$(BIN)/python -m pip install --quiet --editable '.[benchmark]' $(KEEP)
	$(BIN)/python -m benchmark --write $(if $(DATA),--data '$(DATA)')
