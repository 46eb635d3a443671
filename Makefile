PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-system lint accuracy bench

demo: .venv/product
	$(BIN)/sideslipd demo

test: .venv/tools
	$(BIN)/pytest -n auto

test-system: .venv/tools
	$(BIN)/pytest -m system tests/system

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

accuracy: .venv/tools
	$(BIN)/python -m tests.drives.report
	$(BIN)/pytest -n auto -m sweep

bench: .venv/tools
	$(BIN)/python -m tests.bench

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/tools: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/product
