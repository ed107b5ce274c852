PYTHON ?= python3
BIN := .venv/bin
# Python's images often set this, and each process that a test starts would then compile anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run demo demo-bridge test lint openapi pins

run: .venv/installed
	$(BIN)/peakshave serve

demo: .venv/installed
	$(BIN)/peakshave demo

demo-bridge: .venv/installed
	$(BIN)/peakshave demo --bridge

test: .venv/installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 4 --dist worksteal

lint: .venv/installed-ci node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/hadolint docker/Dockerfile
	npm run --silent lint

openapi: .venv/installed
	$(BIN)/python openapi/generate.py

pins: .venv/installed-ci
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --generate-hashes --no-header \
		--no-annotate pyproject.toml -o docker/requirements.txt
	echo hatchling | $(BIN)/uv pip compile -q --universal --python-version 3.11 --generate-hashes \
		--no-header --no-annotate - -o docker/build-requirements.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("peakshave needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@ .venv/installed

node_modules/.installed: package.json
	@command -v npm >/dev/null || { echo 'make lint needs Node 18.18 or later, and npm' >&2; exit 1; }
	npm install --include=dev --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel=error
	@touch $@
