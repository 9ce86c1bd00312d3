PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
export PYTHON
# The newest pygeoapi needs Python 3.12 or later.
NEWER_PYTHON ?= python3.12
NEWER_VENV ?= $(VENV)/newest-pygeoapi

.PHONY: help live demo test test-newest-pygeoapi lint system-packages test-packages

help:
	@echo "make live   install, fetch today's fires and tomorrow's risk, and serve them"
	@echo "make demo   install, simulate some hours of fires, and serve them"
	@echo "make test   install, and run the tests on a real PostGIS"
	@echo "make lint   run ruff, mypy and the import rules"

live: $(VENV)/.installed
	$(BIN)/lsafire live $(if $(PORT),--port $(PORT)) $(if $(BBOX),--bbox=$(BBOX))

demo: $(VENV)/.installed
	$(BIN)/lsafire demo $(if $(PORT),--port $(PORT))

test: test-packages $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-newest-pygeoapi: $(VENV)/.installed-dev
	$(NEWER_PYTHON) -m venv --clear $(NEWER_VENV)
	$(NEWER_VENV)/bin/pip install --quiet --disable-pip-version-check uv
	$(NEWER_VENV)/bin/uv pip install --quiet --python $(NEWER_VENV)/bin/python -r pyproject.toml
	$(NEWER_VENV)/bin/pygeoapi --version
	LSAFIRE_TEST_PYGEOAPI_PYTHON=$(abspath $(NEWER_VENV))/bin/python $(BIN)/pytest tests/service/test_providers.py

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

system-packages:
	@scripts/system-packages

test-packages:
	@scripts/system-packages test

$(BIN)/pip: | system-packages
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip system-packages
	@echo "Installing lsafire and its libraries into $(VENV); this takes a minute or two."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip system-packages
	@echo "Installing lsafire and its test tools into $(VENV); this takes a few minutes."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.installed
