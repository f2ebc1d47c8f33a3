PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: run install test test-system lint tune bench docs cluster-up cluster-down

run: $(INSTALLED)
	$(BIN)/wsnlab run ozturk-2011 $(ARGS)

install: $(INSTALLED)

# pip would write the bytecode on one core. Some packages ship files that do not compile.
$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	@$(BIN)/python -W ignore -m compileall -qq -j0 -x '/tests?/' .venv/lib src || true
	touch $@

test: $(INSTALLED)
	$(BIN)/pytest $(ARGS)

# iohinspector brings many libraries that only one test needs, so they are kept apart.
.venv-ioh/.installed:
	$(PYTHON) -m venv .venv-ioh
	.venv-ioh/bin/pip install --quiet --no-compile iohinspector==0.0.8
	touch $@

test-system: $(INSTALLED) .venv-ioh/.installed
	IOHINSPECTOR_PYTHON=$(CURDIR)/.venv-ioh/bin/python $(BIN)/pytest -m system $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

tune: $(INSTALLED)
	$(BIN)/wsnlab tune tuning $(ARGS)

# mealpy pins an old NumPy, so it gets an environment of its own.
.venv-mealpy/.installed:
	$(PYTHON) -m venv .venv-mealpy
	.venv-mealpy/bin/pip install --quiet mealpy==3.0.3 numba
	touch $@

bench: $(INSTALLED) .venv-mealpy/.installed
	$(BIN)/python benchmarks/optimisers.py --mealpy .venv-mealpy/bin/python
	$(BIN)/python benchmarks/kernels.py

docs: $(INSTALLED)
	$(BIN)/python docs/generate.py

cluster-up: $(INSTALLED)
	$(BIN)/python infra/local.py up

cluster-down: $(INSTALLED)
	$(BIN)/python infra/local.py down
