PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-all docs install lint bench bench-quick peer

demo: .venv/.run
	$(BIN)/pylonrisk demo

test: .venv/.test
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

docs: .venv/.run
	$(BIN)/python docs/write_tables.py

install: .venv/.compiled

peer: .venv/.peer

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-quick: .venv/.test
	$(BIN)/python -m benchmarks.quick

bench: .venv/.test
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.kernel
	$(BIN)/python -m benchmarks.network
	$(BIN)/python -m benchmarks.first_run
	$(BIN)/python -m benchmarks.province
	$(BIN)/python -m benchmarks.generic_editions
	$(BIN)/python -m benchmarks.generic_rank
	$(BIN)/python -m benchmarks.generic_speed
	$(BIN)/python -m benchmarks.learning
	$(BIN)/python -m benchmarks.doubt
	$(BIN)/python -m benchmarks.history_speed
	$(BIN)/python -m benchmarks.climate
	$(BIN)/python -m benchmarks.tower
	$(BIN)/python -m benchmarks.lattice_accuracy
	$(BIN)/python -m benchmarks.paper_tower
	$(BIN)/python -m benchmarks.nonlinear
	$(BIN)/python -m benchmarks.methods
	$(BIN)/python -m benchmarks.cascades
	$(BIN)/python -m benchmarks.plan
	$(BIN)/python -m benchmarks.report

.venv/.run: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit("pylonrisk needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	@echo "Installing pylonrisk and its libraries. This takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

# A small demo calls the kernels, which numba then keeps.
.venv/.compiled: .venv/.run $(wildcard reliability/*.py reliability/*/*.py reliability/*/*/*.py)
	@echo "Compiling its kernels. This takes about two minutes."
	$(BIN)/pylonrisk demo --direct --pylons 300 --out .venv/warm-up > .venv/warm-up.log 2>&1 || { cat .venv/warm-up.log; exit 1; }
	@rm -r .venv/warm-up .venv/warm-up.log
	@touch $@

.venv/.test .venv/.lint: .venv/.%: .venv/.run
	$(INSTALL) --editable '.[$*]'
	@touch $@

# mechaphlowers, a peer in the tests, needs an older pandas than pylonrisk does.
.venv/.peer: .venv/.run
	$(PYTHON) -m venv .venv/peer
	.venv/peer/bin/python -m pip install --quiet --disable-pip-version-check mechaphlowers==0.13.1
	@touch $@
