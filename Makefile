PYTHON ?= python3
BIN := .venv/bin
OLDEST ?= .venv/oldest

.PHONY: run test test-oldest lint benchmark

run: .venv/product
	$(BIN)/stocktwin optimize paper --service 0.95 --method online --out out/paper

test: .venv/dev
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

# For example: make test-oldest OLDEST=../oldest TESTS=tests/twin
test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/pytest --numprocesses 2 --dist loadgroup $(TESTS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# For example: make benchmark NAME=search PARTS="budgets hub"
NAME ?= speed
benchmark: .venv/benchmarks
	$(BIN)/python -m benchmarks.$(NAME) $(PARTS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[places]"
	touch $@

.venv/dev .venv/benchmarks .venv/pretrained: .venv/%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[places,cluster,$*]"
	touch $@

$(OLDEST)/installed: pyproject.toml tests/oldest.py
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python tests/oldest.py > $(OLDEST)/lowest.txt
	$(OLDEST)/bin/pip install --quiet --constraint $(OLDEST)/lowest.txt --editable ".[places,cluster,dev]"
	touch $@
