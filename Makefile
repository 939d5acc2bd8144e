PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
BUILD := $(BIN)/jupyter-book build . --all --warningiserror --keep-going --quiet

# Notebooks run in this environment's kernel, whatever other kernels are installed.
export JUPYTER_PREFER_ENV_PATH := 1
export PATH := $(CURDIR)/$(BIN):$(PATH)
unexport MPLBACKEND

# These run one notebook on each core, where further threads would only compete.
book quick test verify stress: export OMP_NUM_THREADS := 1

.PHONY: book html quick test lint check-site pdf verify run bench stress

book: $(READY)  ## execute the notebooks (or NB=03 alone) and build _build/html
	$(BIN)/python -m tools.execute $(NB)
	@$(MAKE) --no-print-directory html

html: $(READY)  ## build _build/html from the stored outputs
	rm -rf _build/html _build/.doctrees _build/jupyter_execute
	$(BUILD)

quick: $(READY)  ## the unit tests that are not marked slow
	$(BIN)/pytest -q -n auto --maxprocesses 8 -m "not slow"

test: $(READY)  ## unit tests, doctests, and the notebooks against their stored outputs
	$(BIN)/pytest -q -n auto --maxprocesses 8
	notebooks=$$($(BIN)/python -m tools.execute --list) && \
	$(BIN)/pytest -q -n auto --maxprocesses 8 --dist loadfile --nbval --nbval-current-env \
		--nbval-kernel-startup-timeout 300 $$notebooks

lint: $(READY)  ## style, types, the citation file and the workflow
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/zizmor --offline --quiet .github/workflows

check-site: $(READY)  ## open every built page in Chromium
	$(BIN)/python -m tools.check_site

pdf: $(READY)  ## the book as _build/divrate.pdf, from the stored outputs
	rm -rf _build/singlehtml _build/.doctrees
	$(BUILD) --builder singlehtml
	$(BIN)/python -m tools.pdf

verify: $(READY)  ## recompute the headline results; NB=08 picks a notebook, SEED=2 another seed
	$(BIN)/python -m tools.verify $(NB) $(if $(SEED),--seed $(SEED))

run: $(READY)  ## run one notebook into runs/: make run NB=03 ARGS="-p n 500"
	$(BIN)/python -m tools.run "$(NB)" $(ARGS)

bench: $(READY)  ## time and memory, beside peers
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.plate

stress: $(READY)  ## thousands of fits of random rates, and under every pair of options
	$(BIN)/python -m benchmarks.stress
	$(BIN)/python -m benchmarks.pairs

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "divrate needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@
