PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
# The tests of one file share fixtures, so they stay together.
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadfile

NEVER_IMPORTED := /(tests?|mypyc?|debugpy|ray/(data|llm|rllib|serve|train|tune))/

# $(call install,ENVIRONMENT,ARGUMENTS). uv is ten times as quick, but only pip reads pip's settings.
install = $(BIN)/uv pip install --quiet --python $(1)/bin/python $(2) \
	|| $(BIN)/pip --python $(1)/bin/python install --quiet --no-compile $(2)

.PHONY: run install test test-slow test-system test-oldest lint tune standard-tuned standard-wide bench docs docs-serve cluster-up cluster-down

run: $(INSTALLED)
	$(BIN)/wsnlab run ozturk-2011 $(ARGS)

install: $(INSTALLED)

# Some packages ship files that do not compile.
$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	-$(BIN)/pip install --quiet --constraint constraints.txt uv
	$(call install,.venv,--constraint constraints.txt --editable '.[dev]')
	@$(BIN)/python -W ignore -m compileall -qq -j0 -x '$(NEVER_IMPORTED)' .venv/lib src || true
	touch $@

test: $(INSTALLED)
	$(BIN)/pytest $(PARALLEL) $(ARGS)

test-slow: $(INSTALLED)
	$(BIN)/pytest $(PARALLEL) -m slow $(ARGS)

# iohinspector brings many libraries that only one test needs, so they are kept apart.
.venv-ioh/.installed: | $(INSTALLED)
	$(PYTHON) -m venv --without-pip .venv-ioh
	$(call install,.venv-ioh,iohinspector==0.0.8)
	touch $@

test-system: $(INSTALLED) .venv-ioh/.installed
	IOHINSPECTOR_PYTHON=$(CURDIR)/.venv-ioh/bin/python $(BIN)/pytest $(PARALLEL) -m system $(ARGS)

.venv-oldest/.installed: pyproject.toml | $(INSTALLED)
	$(PYTHON) -m venv --clear --without-pip .venv-oldest
	.venv-oldest/bin/python tests/oldest.py > .venv-oldest/constraints.txt
	$(call install,.venv-oldest,--constraint .venv-oldest/constraints.txt --editable '.[dev]')
	touch $@

# Every dependency at its lower bound: the quick tests, and those of what Ray and MLflow connect to.
test-oldest: .venv-oldest/.installed
	PYTHONDONTWRITEBYTECODE= .venv-oldest/bin/pytest $(PARALLEL) -m 'not (system or slow) or guard' $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

tune: $(INSTALLED)
	$(BIN)/wsnlab tune tuning $(ARGS)

standard-tuned: $(INSTALLED)
	$(BIN)/python benchmarks/standard.py --tune

standard-wide: $(INSTALLED)
	$(BIN)/python benchmarks/standard_wide.py --tune

# mealpy pins an old NumPy, so it and NiaPy get an environment of their own.
.venv-mealpy/.installed: | $(INSTALLED)
	$(PYTHON) -m venv --without-pip .venv-mealpy
	$(call install,.venv-mealpy,mealpy==3.0.3 niapy==2.0.5 numba)
	touch $@

bench: $(INSTALLED) .venv-mealpy/.installed
	$(BIN)/python benchmarks/performance.py --mealpy .venv-mealpy/bin/python $(ARGS)

docs: $(INSTALLED)
	$(BIN)/python docs/tools/generate.py
	$(BIN)/mkdocs build

docs-serve: docs
	$(BIN)/mkdocs serve

cluster-up: $(INSTALLED)
	$(BIN)/python infra/local.py up

cluster-down: $(INSTALLED)
	$(BIN)/python infra/local.py down
