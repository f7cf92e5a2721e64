PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PROTOC := $(BIN)/python -m grpc_tools.protoc -I proto
PYTEST := $(BIN)/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder
PROTOS := $(wildcard proto/wsdb_events/v1/*.proto)

.PHONY: run cluster test test-system test-long test-kubernetes lint soak bench \
	bench-kubernetes proto release-proto chart-files pins

run: .venv/installed
	@exec $(BIN)/wsdb start --port $(PORT) $(if $(TERRAIN),--terrain $(TERRAIN)) \
	$(if $(REGION),--region="$(REGION)") $(DATA)

cluster: .venv/installed
	$(if $(REGION),$(error REGION is for `make run`; for a cluster, use `wsdb fetch --region` first))
	@$(if $(TERRAIN),export WSDB_TERRAIN=$(TERRAIN);) \
	$(if $(DATA),$(BIN)/wsdb import $(DATA) &&) \
	exec $(BIN)/wsdb $(if $(DATA)$(TERRAIN),,--demo) cluster --port $(PORT)

test: .venv/installed-dev
	$(PYTEST) -m "not system and not long" $(PYTEST_ARGS)

test-system: .venv/installed-dev
	$(PYTEST) -m "system and not long" $(PYTEST_ARGS)

test-long: .venv/installed-dev
	$(PYTEST) -m long $(PYTEST_ARGS)

# docs/deployment.md describes the variables of these two.
test-kubernetes: .venv/installed-dev
	$(BIN)/python -m pytest tests/kubernetes --exitfirst --verbose --capture=no --timeout=1800 $(PYTEST_ARGS)

bench-kubernetes: .venv/installed-dev
	$(BIN)/python -m tests.kubernetes.time_to_ready

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf breaking --against proto/released.binpb

soak: .venv/installed-dev
	$(BIN)/python -m tests.soak $(if $(FAULTS),--faults $(FAULTS)) $(if $(SEED),--seed $(SEED)) \
	$(if $(PACE),--pace $(PACE))

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(or $(DATA),../shared/data) $(if $(ONLY),--only $(ONLY))

proto: .venv/installed-dev
	$(PROTOC) --python_out=libs --pyi_out=libs $(PROTOS)

chart-files: .venv/installed
	$(BIN)/python -m wsdb.chart_files charts/wsdb/files

# After adding to proto/, so that the additions too can never be broken.
release-proto: lint
	$(BIN)/buf build --exclude-source-info -o proto/released.binpb

# Needs uv.
pins:
	uv pip compile -q --universal --generate-hashes --no-header --python-version 3.11 \
		pyproject.toml -o requirements/run.txt
	uv pip compile -q --universal --generate-hashes --no-header --python-version 3.11 \
		pyproject.toml --extra dev -c requirements/run.txt -o requirements/dev.txt
	uv pip compile -q --universal --generate-hashes --no-header --python-version 3.11 \
		requirements/generator.in -o requirements/generator.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"wsdb needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: pyproject.toml requirements/run.txt | $(BIN)/python
	@echo "Installing wsdb into .venv; the first time takes about a minute." >&2
	@$(PIP) -r requirements/run.txt
	@$(PIP) --no-deps --editable .
	@touch $@

.venv/installed-dev: .venv/installed requirements/dev.txt
	@$(PIP) -r requirements/dev.txt
	@touch $@
