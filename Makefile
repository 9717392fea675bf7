# Every target sets up what it needs in .venv. `make help` lists them.

BASE_PYTHON ?= python3
VENV := .venv/.installed
PYTHON := .venv/bin/python
# Enough for the product; the development tools are a larger download.
RUNTIME := .venv/.runtime

.DEFAULT_GOAL := help
.PHONY: help demo test lint bench bench-quick

help: ## List the targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 16

$(RUNTIME): pyproject.toml
	@$(BASE_PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "whydl needs Python 3.11 or later; name one with make BASE_PYTHON=...")'
	@test -x $(PYTHON) || $(BASE_PYTHON) -m venv .venv
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --editable .
	@$(PYTHON) -m compileall -q server
	@touch $@

$(VENV): $(RUNTIME)
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --editable '.[dev,bench]'
	@touch $@

demo: $(RUNTIME) ## Explain an answer of a shipped example
	cd examples/release-policy && ../../.venv/bin/whydl why policy.dl 'heldBack("v2")' --brief

test: $(VENV) ## Run the tests
	$(PYTHON) -m pytest -q -n auto --maxprocesses 4

lint: $(VENV) ## Check the Python with ruff, mypy and import-linter
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	.venv/bin/lint-imports

bench: $(VENV) ## Run the paper's protocol beside the peers; see docs/performance.md
	$(PYTHON) -m benchmarks

bench-quick: $(VENV) ## The same on the smaller data sets, in under five minutes
	$(PYTHON) -m benchmarks --quick

include vscode-extension/targets.mk
