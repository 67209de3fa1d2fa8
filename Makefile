# Each target installs what it needs under .deps/ (or $SAFEBOOST_DEPS). docs/install.md has the details.
SHELL := bash
.DEFAULT_GOAL := help
.NOTPARALLEL:

SAFEBOOST_DEPS ?= $(CURDIR)/.deps
override SAFEBOOST_DEPS := $(if $(filter /%,$(firstword $(SAFEBOOST_DEPS))),,$(CURDIR)/)$(SAFEBOOST_DEPS)
# A Python with the peers: casadi, mujoco, rosbags, mcap and numpy. Quote it, since its path may have spaces.
SAFEBOOST_PYTHON := $(SAFEBOOST_DEPS)/python-tools/bin/python
export SAFEBOOST_DEPS SAFEBOOST_PYTHON
# The package is built with -trimpath, so with it here everything is compiled once.
export GOFLAGS := $(GOFLAGS) -trimpath

# Leads a recipe line that needs ROS 2 and the built package.
WITH_ROS := source scripts/env.sh &&
# A Python that has the package of this checkout.
WITH_PACKAGE := PYTHONPATH="$$PWD/python:$$PWD/python/tests:$$PWD/examples:$$PWD/bench/peers" "$$SAFEBOOST_PYTHON"
# Runs a command in this Go module and in those of the examples.
in_each_module = for module in . $(dir $(wildcard examples/*/go.mod)); do (cd $$module && $(1)) || exit; done

PLANT ?= $(if $(ROBOT),mujoco,go)
CONFIG ?= pendulum
INTERFACE ?= effort
LOCKSTEP ?= false

.PHONY: help demo build test test-go test-python test-ros test-api lint lint-go ros-meanwhile linter-meanwhile bench dist clean ros tools python-package

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/make \1\t\2/p' $(MAKEFILE_LIST) | expand -t 16

demo: build $(if $(ROBOT)$(filter mujoco,$(PLANT)),tools) ## run one episode on ROS 2; takes CONFIG=NAME|FILE or ROBOT=panda|ur5, and PLANT=go|mujoco
	@$(WITH_ROS) exec python3 -u scripts/demo.py --plant "$$PLANT" --config "$$CONFIG" \
		--robot "$$ROBOT" --interface "$$INTERFACE" --lockstep "$$LOCKSTEP"
demo: export PLANT := $(PLANT)
demo: export CONFIG := $(CONFIG)
demo: export ROBOT := $(ROBOT)
demo: export INTERFACE := $(INTERFACE)
demo: export LOCKSTEP := $(LOCKSTEP)

build: ## build the ROS package into install/
	@scripts/build.sh

test: test-go ros-meanwhile test-python build linter-meanwhile test-ros test-api lint ## run every test and linter

# The Python tests leave a core idle, and the ROS tests mostly wait. Later targets wait for this work, and repeat what failed.
ros-meanwhile:
	@scripts/setup.sh ros >/dev/null 2>&1 &
linter-meanwhile:
	@nice -n 19 $(MAKE) test-api lint-go >/dev/null 2>&1 &

test-go: tools ## run the Go tests that need no ROS
	@scripts/setup.sh coal
	$(call in_each_module,go test -tags peers ./...)

test-python: python-package ## run the tests of the Python package; PYTEST takes arguments for pytest
	@scripts/setup.sh wheelhouse
	$(WITH_PACKAGE) -m pytest python/tests $(PYTEST)

python-package: tools
	go build -o python/safeboost/bin/ ./cmd/safeboost

test-ros: build tools ## run the tests on ROS 2; PYTEST takes arguments for pytest
	@scripts/setup.sh system
	$(WITH_ROS) "$$SAFEBOOST_PYTHON" -m pytest $(PYTEST)

test-api: ## check that the released Go API still holds
	@scripts/api.sh

lint-go: ros
	@scripts/setup.sh lint
	$(call in_each_module,go vet ./...)
	$(WITH_ROS) $(call in_each_module,go vet -tags "ros peers" ./...)
	$(WITH_ROS) $(call in_each_module,"$$SAFEBOOST_DEPS/golangci-lint/golangci-lint" run --allow-serial-runners)

lint: lint-go tools ## run go vet, golangci-lint, ruff and mypy
	"$$SAFEBOOST_PYTHON" -m ruff check
	"$$SAFEBOOST_PYTHON" -m ruff format --check
	"$$SAFEBOOST_PYTHON" -m mypy

# Each bench/*.mk adds its targets to BENCHMARKS. They may depend on `build` and `tools`.
BENCHMARKS :=
-include $(sort $(wildcard bench/*.mk))

bench: tools $(BENCHMARKS) ## measure the filter and the nodes beside their peers

dist: ## build the command and Python wheels for Linux, macOS and Windows into dist/
	@scripts/dist.sh

clean: ## remove what was built, but keep .deps/ and out/
	rm -rf build install log dist python/safeboost/bin

ros tools:
	@scripts/setup.sh $@
