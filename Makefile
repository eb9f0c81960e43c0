PYTHON ?= python3
CORES ?= all
CONFIG ?= config/config.yaml
# A folder of data sets for bench-quality to measure the compact model on.
TABLES ?=
BIN := .venv/bin
READY := .venv/installed

.PHONY: install study test test-quick test-versions test-cluster lint bench bench-quality pins

install: $(READY)

$(READY): pyproject.toml envs/requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint envs/requirements.txt --editable ".[dev,formats,anndata,slurm,cluster]"
	touch $@

study: $(READY)
	@$(BIN)/python -m mkl01_study study --config "$(CONFIG)" $(if $(filter all,$(CORES)),,--cores $(CORES))

test: $(READY)
	$(BIN)/python -m pytest --numprocesses auto --dist loadfile

# Without the tests that start Snakemake or a compiler, and the longest of the others.
SLOW := tests/workflow tests/test_invariants.py tests/solver/test_export*.py tests/solver/test_jit.py
SLOW += $(addprefix tests/study/test_,cases.py verdict.py preparing.py calibration.py loaded_models.py)
SLOW += $(addprefix tests/study/test_,new_rows.py many_classes.py times.py held_out_report.py)
SLOW += $(addprefix tests/solver/test_,estimators.py compact_weights.py compact_mini_batch.py)

test-quick: $(READY)
	$(BIN)/python -m pytest --numprocesses auto --dist loadfile $(addprefix --ignore=,$(wildcard $(SLOW)))

test-versions: $(READY)
	$(BIN)/python .ci/versions.py

test-cluster: $(READY)
	$(BIN)/python -m pytest -m cluster tests/workflow/test_cluster.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/Snakefile workflow/rules
	$(BIN)/python -m snakemake --lint

bench: $(READY)
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.hard
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.study
	$(BIN)/python -m benchmarks.export
	$(BIN)/python -m benchmarks.splits

bench-quality: $(READY)
	$(BIN)/python -m pip install --quiet --constraint envs/requirements.txt --editable ".[bench]"
	$(BIN)/python -m benchmarks.quality
	$(BIN)/python -m benchmarks.compact
	$(BIN)/python -m benchmarks.outliers
	$(BIN)/python -m benchmarks.tables $(if $(TABLES),"$(TABLES)")
	$(BIN)/python -m benchmarks.low_rank $(if $(TABLES),"$(TABLES)")

# Pins what is installed in .venv; upgrade there first.
pins:
	{ echo "# The tested versions, for pip's --constraint. Written by 'make pins'."; \
	  $(BIN)/python -m pip list --format freeze --exclude-editable --exclude pip --exclude setuptools; \
	} > envs/requirements.txt
