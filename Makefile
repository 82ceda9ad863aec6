# Each target works alone in a fresh clone: it first makes the environment that it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
INSTALL = test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV); $(VENV)/bin/pip install --quiet --editable

.PHONY: demo test lint

demo: $(VENV)/.installed
	$(VENV)/bin/ttdsl solve examples/school.tt

test: $(VENV)/.installed-dev
	$(VENV)/bin/pytest --quiet --numprocesses 2 --dist loadfile

lint: $(VENV)/.installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	VENV=$(abspath $(VENV)) bash .ci/typecheck

$(VENV)/.installed: pyproject.toml setup.py
	$(INSTALL) .
	touch $@

$(VENV)/.installed-dev: pyproject.toml setup.py
	$(INSTALL) '.[dev]'
	touch $@ $(VENV)/.installed
