RUN := . .venv/bin/activate &&

.PHONY: all setup test lint test-slurm benchmark

all: setup
	$(RUN) snakemake --cores all

setup:
	@envs/install.sh

lint: setup
	$(RUN) ruff check . && ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports
	$(RUN) snakefmt --check Snakefile workflow
	$(RUN) snakemake --lint

test: lint
	$(RUN) pytest -n 2 --dist loadgroup

test-slurm: setup
	@tests/slurm/install.sh
	$(RUN) pytest -m 'slurm or slow'

benchmark: setup
	$(RUN) python benchmarks/run.py $(PARTS)
