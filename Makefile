PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs benchmark

run: .venv/.installed
	@DRAWSWEEP_ENDS_WITH_PARENT=1 exec $(BIN)/drawsweep run $(ARGS)

test: .venv/.installed-dev
	$(BIN)/pytest -n 2 --dist loadgroup

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs/_site docs site
	@echo "Open site/index.html"

benchmark: .venv/.installed
	$(BIN)/python -m benchmarks

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "drawsweep needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	@touch $@

.venv/.installed-dev .venv/.installed-docs: .venv/.installed-%: .venv/.installed
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[$*]'
	@touch $@
