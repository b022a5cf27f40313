PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
# Activation, so that the notebooks' kernel is this environment's Python.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book test lab benchmarks cells constraints clean

# --all and forced execution: a page that has not changed must still meet a library that has.
book: $(READY)
	$(BIN)/jupyter-book build . --all -W --keep-going -n

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2

lab: $(READY)
	$(BIN)/jupyter lab book $(ARGS)

benchmarks: $(READY)
	$(BIN)/uv pip install --quiet --python $(BIN)/python -c constraints.txt -e ".[benchmarks]"
	$(BIN)/python -m benchmarks $(ARGS)

cells: $(READY)
	$(BIN)/python -m benchmarks.cells "$(FOLDER)" $(ARGS)

constraints: $(READY)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml -o constraints.txt

clean:
	rm -rf _build

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed: set PYTHON=")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt -e ".[dev]"
	mkdir -p .venv/etc/jupyter/labconfig
	cp book/_support/lab.json .venv/etc/jupyter/labconfig/default_setting_overrides.json
	@# Build the font cache now: its message would fail the first chapter that draws.
	$(BIN)/python -c "import matplotlib.pyplot"
	touch $@
