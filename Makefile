PYTHON ?= python3
BIN := .venv/bin
COMPILED := PYTHONPATH="$(CURDIR)"/build/compiled

.PHONY: demo wheel compiled test test-compiled test-system lint accuracy bench tune

demo: .venv/product
	$(BIN)/sideslipd demo

# A fixed hash seed makes the same source give the same C, which is then not compiled again.
wheel: .venv/compiler
	rm -f dist/sideslipd-*.whl
	PYTHONHASHSEED=0 HATCH_BUILD_HOOKS_ENABLE=1 $(BIN)/hatchling build --target wheel

# The wheel, unpacked. With this folder on PYTHONPATH, any command runs the compiled build.
compiled: wheel
	rm -rf build/compiled
	$(BIN)/python -m zipfile --extract dist/sideslipd-*.whl build/compiled

test: .venv/tools
	$(BIN)/pytest -n auto

test-compiled: .venv/tools compiled
	$(COMPILED) $(BIN)/sideslipd --version | grep compiled
	$(COMPILED) $(BIN)/pytest -n auto

test-system: .venv/tools
	$(BIN)/pytest -m system tests/system

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

accuracy: .venv/tools compiled
	$(COMPILED) $(BIN)/python -m tests.drives.report
	$(COMPILED) $(BIN)/pytest -n auto -m sweep

tune: .venv/tools compiled
	$(COMPILED) $(BIN)/python -m tests.tuning --write

bench: .venv/tools compiled
	-$(BIN)/python -m tests.bench
	$(COMPILED) $(BIN)/python -m tests.bench

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/compiler: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[compile]'
	touch $@ .venv/product

.venv/tools: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/product .venv/compiler
