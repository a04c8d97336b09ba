RUN := . .venv/bin/activate &&

.PHONY: all setup tools image pins check test lint test-slurm test-image benchmark

# Forcing the target, which has no work of its own, ends even a finished run with its verdicts.
all: setup
	@$(RUN) snakemake --cores all --logger varvisc --forcerun all

setup:
	@envs/install.sh

tools: setup
	@envs/tools.sh

image: setup
	@envs/image.sh

pins:
	@bash -c '. envs/common.sh && conda_forge pin'

lint: setup
	$(RUN) ruff check . && ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports
	$(RUN) snakefmt --check Snakefile workflow
	$(RUN) snakemake --lint

check: lint
	$(RUN) pytest -n 2 --dist loadgroup -m 'not (slurm or image or slow or ranks)'

test: lint tools
	$(RUN) pytest -n 2 --dist loadgroup -m 'not (slurm or image or ranks)'
	$(RUN) pytest -m ranks

test-slurm: setup
	@tests/slurm/install.sh
	$(RUN) pytest -m slurm

test-image: image
	$(RUN) pytest -m image

# VAMPY is the path of a clone that has the carotid. PARTS names other targets of benchmark.smk.
benchmark: tools
	$(RUN) PATH="$$PATH:$$PWD/.venv/tools/bin" snakemake $(or $(PARTS),benchmark) --cores all --sdm conda \
		$(if $(VAMPY),--config 'benchmark={vampy: "$(VAMPY)"}')
