# Every target sets up what it needs in a local virtual environment. Only Python 3.10+ is assumed.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# Passed on to the command behind a target, as in: make bench ARGS="--only wide"
ARGS ?=

.PHONY: demo test lint test-lowest bench quality calibration multitask vignettes docs clean
.PRECIOUS: $(VENV)/extra-%

demo: $(VENV)/extra-sklearn
	$(BIN)/python -m vignettes.demo

test: lint
	$(BIN)/python -m pytest $(ARGS)

lint: $(VENV)/extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy fwstats

# The oldest releases have no wheels for the newest Pythons: use Python 3.10 or 3.11.
test-lowest: .venv-lowest/ready
	.venv-lowest/bin/python -m pytest $(ARGS)

bench: $(VENV)/extra-test
	$(BIN)/python -m benchmarks.speed $(ARGS)

quality calibration multitask: $(VENV)/extra-test
	$(BIN)/python -m benchmarks.$@ $(ARGS)

vignettes: $(VENV)/extra-test
	$(BIN)/python -m vignettes.render $(ARGS)

docs: $(VENV)/extra-docs
	$(BIN)/python -m sphinx -W --keep-going -b html docs site

clean:
	rm -rf .venv .venv-* build dist site *.egg-info .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# The file extra-NAME records that the package is installed with the extra NAME.
$(VENV)/extra-%: setup.cfg pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

.venv-lowest/ready: setup.cfg pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet uv
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest/bin/python \
		--resolution lowest-direct --editable ".[test]"
	touch $@
