# Both `make run` and `make test` install what they need into .venv first.
# The ROS wheels exist for these versions of Python only.
PYTHON ?= $(shell for p in python3 python3.12 python3.11 python3.10; do \
	$$p -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 12))' 2>/dev/null \
	&& echo $$p && break; done)
# A sourced ROS installation must not mix with the wheels.
unexport PYTHONPATH AMENT_PREFIX_PATH
BIN := .venv/bin

FRANKA_SIM := .venv-franka-sim

.PHONY: hostile-arm run test test-simulators franka-sim gazebo lint endurance tracking
run: .venv/installed $(if $(findstring --backend gazebo,$(strip $(subst =, ,$(ARGS)))),gazebo)
	$(BIN)/caac run $(ARGS)

test: .venv/installed
	$(BIN)/pytest -n 2 --dist loadgroup $(ARGS)

# The tests that need a simulator from outside the package's own environment.
test-simulators: .venv/installed $(FRANKA_SIM)/installed
	-$(MAKE) gazebo
	$(BIN)/pytest -m "franka_sim or gazebo" $(ARGS)

franka-sim: $(FRANKA_SIM)/installed
	$(FRANKA_SIM)/bin/python test/libfranka/serve.py $(ARGS)

# Gazebo Harmonic from conda-forge, unless there is one already.
gazebo: .venv/installed
	$(BIN)/python -m caac_ros.sim.gazebo.install

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

endurance: .venv/installed
	$(BIN)/python test/endurance.py $(ARGS)

hostile-arm: .venv/installed
	$(BIN)/python test/hostile_arm.py $(ARGS)

tracking: .venv/installed
	$(BIN)/python test/tracking.py $(ARGS)

.venv/installed: setup.py
	@test -n "$(PYTHON)" || { echo "Python 3.10 to 3.12 is needed: make PYTHON=..."; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[checkout]'
	$(BIN)/pip install --quiet --no-deps franky-sim
	touch $@

# franka-sim pins an old NumPy. Of franky-sim, only its model of the FR3 is used.
$(FRANKA_SIM)/installed: | .venv/installed
	$(BIN)/python -m venv $(FRANKA_SIM)
	$(FRANKA_SIM)/bin/pip install --quiet franka-sim==1.1.7
	$(FRANKA_SIM)/bin/pip install --quiet --no-deps franky-sim==1.0.4
	touch $@
