PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmark

run: .venv/product
	$(BIN)/stocktwin optimize paper --service 0.95 --method online --out out/paper

test: .venv/dev
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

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

.venv/dev .venv/benchmarks: .venv/%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[places,cluster,$*]"
	touch $@
