PYTHON ?= python3
BIN := .venv/bin
RUN := $(BIN)/python -m
INSTALL := $(RUN) pip install --quiet --no-deps
LOCK := $(RUN) uv pip compile --quiet pyproject.toml --universal --python-version 3.11 \
	--no-header --no-annotate --extra test --extra notebooks

.PHONY: all install slurm test lint benchmark lock floors newest

all: install
	$(RUN) snakemake --cores 8

install: .venv/base.installed

slurm: .venv/slurm.installed

test: install
	$(RUN) pytest --numprocesses auto --maxprocesses 8 --dist loadgroup

lint: .venv/dev.installed
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(RUN) snakemake --lint

benchmark: .venv/dev.installed
	$(RUN) benchmarks.speed

# The oldest versions that pyproject.toml allows, on the solver, the checks and a small whole run.
# With AVX-512, NumPy before 2.0.2 rounds differently from run to run: see docs/reproduce.md.
floors: export NPY_DISABLE_CPU_FEATURES = AVX512F
floors: .venv/dev.installed
	$(RUN) uv venv --quiet --clear --python $(BIN)/python .venv-floors
	$(RUN) uv pip install --quiet --python .venv-floors --resolution lowest-direct --editable .
	$(RUN) uv pip install --quiet --python .venv-floors hypothesis pytest pytest-xdist
	.venv-floors/bin/python -m pytest --numprocesses auto --maxprocesses 8 --dist loadgroup \
		tests/solver tests/checks tests/present tests/test_cli.py tests/workflow/test_pipeline.py

# The solver's tests and a small whole run on another Python: make newest PYTHON=python3.14
newest: .venv/dev.installed
	$(RUN) uv venv --quiet --clear --python $(PYTHON) .venv-newest
	$(RUN) uv pip install --quiet --python .venv-newest --no-deps --requirement requirements/base.txt
	$(RUN) uv pip install --quiet --python .venv-newest --no-deps --no-build-isolation --editable .
	.venv-newest/bin/python -m pytest --numprocesses auto --maxprocesses 8 --dist loadgroup \
		tests/solver tests/workflow/test_pipeline.py tests/workflow/test_recording.py

# Pins stay as they are unless pyproject.toml needs otherwise; UV_UPGRADE=true moves them.
lock: .venv/dev.installed
	$(LOCK) --output-file requirements/base.txt
	for extra in dev slurm; do \
		$(LOCK) --extra $$extra --constraint requirements/base.txt > .venv/pins.txt || exit; \
		grep -vxFf requirements/base.txt .venv/pins.txt > requirements/$$extra.txt; \
	done
	sed '/- pip:$$/q' environment.yml > .venv/pins.txt
	sed 's/.*/      - "&"/' requirements/base.txt | cat .venv/pins.txt - > environment.yml

.venv/base.installed: requirements/base.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) --requirement requirements/base.txt
	$(INSTALL) --no-build-isolation --editable .
	touch $@

.venv/%.installed: requirements/%.txt .venv/base.installed
	$(INSTALL) --requirement $<
	touch $@
