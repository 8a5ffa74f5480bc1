# Every target sets up .venv first. Paths are relative, so the checkout's own may hold spaces.
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python3.14 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest
LOCK := uv pip compile --quiet --universal --generate-hashes --no-annotate --python-version 3.11 \
	--custom-compile-command "make lock" pyproject.toml

.PHONY: help demo install test test-slow alarm-walk lint bench soak install-check image-check screenshots lock

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1 \2/p' Makefile | \
		while read -r name text; do printf 'make %-14s %s\n' "$$name" "$$text"; done

demo: install ## Run the service on sample data; ARGS="--port 8001" passes options
	@exec $(BIN)/python -m app demo $(ARGS)

install: .venv/installed ## Set up .venv/bin/eipwatch

test: .venv/dev-installed ## Run the quick tests, on an embedded Postgres
	@$(BIN)/python -m compileall -q app migrations
	$(PYTEST) -q --numprocesses auto --maxprocesses 4 -m "not slow" $(ARGS)

test-slow: .venv/dev-installed ## Run the rest: browser, process and long property tests
	@$(BIN)/python -m compileall -q app migrations
	$(PYTEST) -q --numprocesses auto --maxprocesses 4 -m slow $(ARGS)

alarm-walk: .venv/dev-installed ## Check the alarms through random work; STEPS=20000 goes further
	ALARM_STEPS=$(or $(STEPS),480) $(PYTEST) -q tests/workflows/alarms/test_no_alarm_is_lost.py $(ARGS)

lint: .venv/dev-installed ## Check format, style, types and the direction of imports
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/dev-installed ## Measure the speed targets
	$(PYTEST) tests/benchmarks -s $(ARGS)

soak: .venv/dev-installed ## Kill the service and its database under load; KILLS=200, or SOAK=short
	@$(BIN)/python -m compileall -q app migrations
	SOAK=$(SOAK) KILLS=$(KILLS) $(PYTEST) tests/soak -s $(ARGS)

install-check: .venv/dev-installed ## Install elsewhere, also with the lowest versions, and run the demo
	$(PYTEST) tests/install -v $(ARGS)

image-check: .venv/dev-installed build/stand-in-base.tar ## Build the image and serve from it (needs root, buildah, mmdebstrap)
	$(PYTEST) tests/image -v $(ARGS)

screenshots: .venv/dev-installed ## Remake the manual's pictures (needs Chromium)
	$(BIN)/python -m tests.manual.screenshots

lock: ## Pin the dependencies in pyproject.toml (needs uv); ARGS=--upgrade takes newer ones
	$(LOCK) --extra chat --output-file requirements.txt $(ARGS)
	$(LOCK) --extra dev --constraints requirements.txt --output-file requirements-dev.txt $(ARGS)

# Stands in for the Dockerfile's base, so that no registry of images is needed. Trixie has Python 3.13.
build/stand-in-base.tar:
	@mkdir -p build
	mmdebstrap --variant=minbase --include=python3-venv,python-is-python3,passwd trixie build/unfinished.tar
	@mv build/unfinished.tar $@

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or newer is needed; name it with PYTHON=..." >&2; exit 1; }
	"$(PYTHON)" -m venv .venv

.venv/installed: requirements.txt pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv; the first time takes a minute or two."
	@$(INSTALL) --require-hashes --requirement requirements.txt
	@$(INSTALL) --no-deps --editable .
	@touch $@

.venv/dev-installed: requirements-dev.txt .venv/installed
	@echo "Installing the test tools into .venv."
	@$(INSTALL) --require-hashes --requirement requirements-dev.txt
	@touch $@
