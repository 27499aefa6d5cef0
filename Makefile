PYTHON ?= python3
CORES ?= $(shell getconf _NPROCESSORS_ONLN)
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: setup study thesis paper scenarios monitoring delays roads priors publish docs screenshots wheels windows bench test pytest lint format lock

setup: .venv/installed

.venv/installed: envs/requirements.txt pyproject.toml
	@test -n "$$FC" || sh envs/need.sh gfortran gfortran || \
		echo "So the NumPy kernels will run, which give the same results more slowly." >&2
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	sh envs/install.sh .venv
	.venv/bin/pip install --quiet --no-deps --no-build-isolation --editable .
	@# The installers would compile the libraries' own tests too. Any failure only costs time.
	-.venv/bin/python -m compileall -qq -j 0 -x '/tests/' .venv/lib src
	touch $@

study: setup
	.venv/bin/snakemake --cores $(CORES)

# Other people's files are fetched from their repositories, unless one of these is named.
THESIS = $(if $(THESIS_DATA),data_dir="$(THESIS_DATA)") $(if $(THESIS_URL),thesis_url="$(THESIS_URL)")
ROADS = $(if $(ROADS_DATA),roads_data="$(ROADS_DATA)") $(if $(PAPER_URL),paper_url="$(PAPER_URL)")

# Runs the study $(1) with the settings $(2). Its files are fetched first, so that with no network
# one message is all that is printed.
define fetch_and_run
	@.venv/bin/python -m offtrend.study.fetching workflow/$(1).yaml $(2)
	.venv/bin/snakemake --cores $(CORES) --configfile workflow/$(1).yaml --config $(2)
endef

thesis: setup
	$(call fetch_and_run,thesis,$(THESIS))

paper: setup
	$(call fetch_and_run,paper,$(THESIS) $(ROADS) $(if $(REPLICATES),replicates=$(REPLICATES)))

scenarios: setup
	.venv/bin/snakemake --cores $(CORES) --configfile workflow/scenarios.yaml

monitoring: setup
	.venv/bin/snakemake --cores $(CORES) --configfile workflow/monitoring.yaml

delays: setup
	.venv/bin/snakemake --cores $(CORES) --configfile workflow/delays.yaml

roads: setup
	$(call fetch_and_run,roads,$(ROADS))

priors: setup
	$(if $(LIP_CANCER_DATA),,$(error Name the folder of the lip cancer data: make priors LIP_CANCER_DATA=DIR))
	.venv/bin/snakemake --cores $(CORES) --configfile workflow/priors.yaml \
		--config $(THESIS) lip_cancer_data="$(LIP_CANCER_DATA)"

# Repeats the runs in results/published/ that RUNS names, and puts their figures in the docs.
publish: setup
	.venv/bin/python -m tools.publish $(RUNS)
	.venv/bin/python -m tools.fill_docs

docs: setup
	.venv/bin/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir site/.doctrees docs site

screenshots: setup
	.venv/bin/python -m tools.screenshots

build/tools/installed: envs/wheels.txt
	$(PYTHON) -m venv build/tools
	build/tools/bin/pip install --quiet --requirement envs/wheels.txt
	touch $@

wheels: build/tools/installed
	bash tools/wheels/build.sh

# Runs the Windows wheel under Wine, and compares its results with those here.
windows: setup wheels
	bash tools/wheels/wine.sh

bench: setup
	.venv/bin/python benchmarks/run.py $(BENCH)

# The linters use one core, so they run beside the tests.
test: setup
	@$(MAKE) --no-print-directory --jobs 2 lint pytest

pytest: setup
	.venv/bin/pytest --numprocesses $(CORES) --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/snakefmt --check Snakefile workflow
	.venv/bin/lint-imports
	.venv/bin/fortitude check fortran
	.venv/bin/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml

format: setup
	.venv/bin/ruff check --fix-only .
	.venv/bin/ruff format .
	.venv/bin/snakefmt Snakefile workflow

lock: setup
	.venv/bin/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate pyproject.toml --output-file envs/requirements.txt
