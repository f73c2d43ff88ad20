PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
# uv installs in seconds where pip takes minutes. Both read the same pins.
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --constraint constraints.txt

.PHONY: run test lint format docs wheel bench pins

run: .venv/runtime ## Start the stack, plan the bundled example, and keep serving
	@exec $(BIN)/loopplan up --port $(PORT) --example

# The tests start hundreds of short processes. Each would start a BLAS thread for every core, and would compile the
# source anew where PYTHONDONTWRITEBYTECODE is set.
test: .venv/development .venv/generator/ready ## Run every test
	$(BIN)/python -m compileall -q shared services
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/development ## Check style, types and the rules on imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/development
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

docs: .venv/runtime ## Rewrite the field tables in docs/ from the schemas
	$(BIN)/python docs/reference.py

wheel: $(BIN)/uv
	$(BIN)/uv build --quiet --python $(BIN)/python

bench: .venv/development ## make bench [TOPICS="rivals scale"] [INSTANCES=folder]
	$(BIN)/python -m benchmarks $(TOPICS) $(if $(INSTANCES),--instances "$(INSTANCES)")

pins: $(BIN)/uv ## Pin anew after changing pyproject.toml
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--quiet --no-header --no-annotate --output-file constraints.txt
	$(BIN)/uv pip compile --group generator --universal --python-version 3.11 \
		--quiet --no-header --no-annotate --output-file tests/clients/requirements.txt

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "loopplan needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt uv

.venv/runtime: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	@touch $@

.venv/development: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/runtime

.venv/generator/ready: tests/clients/requirements.txt | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(@D)
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(@D)/bin/python --requirement $<
	@touch $@
