RUN := . .venv/bin/activate &&

.PHONY: all setup check test lint test-slurm benchmark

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

check: lint
	$(RUN) pytest -n 2 --dist loadgroup -m 'not slurm and not slow and not ranks'

test: lint
	$(RUN) pytest -n 2 --dist loadgroup -m 'not slurm and not ranks'
	$(RUN) pytest -m ranks

test-slurm: setup
	@tests/slurm/install.sh
	$(RUN) pytest -m slurm

benchmark: setup
	$(RUN) python benchmarks/run.py $(PARTS)
