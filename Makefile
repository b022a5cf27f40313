PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
# Activation, so that the notebooks' kernel is this environment's Python.
export PATH := $(CURDIR)/$(BIN):$(PATH)
# What the pins are claimed to serve. An Intel Mac's last numba does not support Python 3.14.
PYTHONS := 3.11 3.12 3.13
PLATFORMS := x86_64-manylinux_2_28 x86_64-pc-windows-msvc x86_64-apple-darwin aarch64-apple-darwin
LOWEST ?= .venv-lowest

.PHONY: book test lab benchmarks cells constraints wheels lowest clean

# --all and forced execution: a page that has not changed must still meet a library that has.
book: $(READY)
	$(BIN)/jupyter-book build . --all -W --keep-going -n

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2

lab: $(READY)
	$(BIN)/python book/_support/write_notebooks.py
	$(BIN)/jupyter lab notebooks --LabApp.default_url=/lab/tree/index.ipynb $(ARGS)

benchmarks: $(READY)
	$(BIN)/uv pip install --quiet --python $(BIN)/python -c constraints.txt -e ".[benchmarks]"
	$(BIN)/python -m benchmarks $(ARGS)

cells: $(READY)
	$(BIN)/python -m benchmarks.cells "$(FOLDER)" $(ARGS)
	SDLIB_CELLS="$(FOLDER)" $(BIN)/pytest -q tests/files/test_published.py

constraints: $(READY)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml -o constraints.txt

# Do the pins have wheels everywhere? Nothing is installed.
wheels: $(READY)
	@set -e; for platform in $(PLATFORMS); do for python in $(PYTHONS); do \
		echo "$$platform, Python $$python"; \
		MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip compile --quiet --only-binary :all: --extra dev \
			--python-platform $$platform --python-version $$python -c constraints.txt pyproject.toml >/dev/null; \
	done; done

# The library's tests, with the lowest versions that it and its extras allow. Those have wheels for Python 3.11.
lowest: $(READY)
	$(BIN)/uv venv --quiet --allow-existing --seed --python 3.11 $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --only-binary :all: --resolution lowest-direct \
		--extra plot --extra files --extra dask pyproject.toml -o $(LOWEST)/lowest.txt --upgrade
	$(BIN)/uv pip install --quiet --python $(LOWEST) -c $(LOWEST)/lowest.txt -e ".[test]"
	PATH="$(abspath $(LOWEST))/bin:$$PATH" NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba \
		$(LOWEST)/bin/python -m pytest --ignore tests/book $(or $(ARGS),-n 2)

clean:
	rm -rf _build

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed: set PYTHON=")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --exact --compile-bytecode -c constraints.txt -e ".[dev]"
	touch $@
