PYTHON ?= python3
BIN := .venv/bin
SOURCES := Cargo.toml Cargo.lock $(shell find rust_core -name '*.rs' -o -name Cargo.toml)

# cargo must build against the interpreter that maturin does.
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python
# cargo must not take the number of jobs here for its own.
unexport MAKEFLAGS MFLAGS

.PHONY: install demo test lint bench toolchain
.PHONY: test-python test-rust test-installs browser beside-the-build beside-the-tests

install: .venv/.tools

demo: .venv/.core
	$(BIN)/eddyline demo

# The build and the tests on Kafka each leave a core idle at times, which other checks make use of.
test: toolchain
	@$(MAKE) --no-print-directory --jobs 3 install browser beside-the-build
	@$(MAKE) --no-print-directory --jobs 2 test-python beside-the-tests

beside-the-build:
	@nice $(MAKE) --no-print-directory test-rust

beside-the-tests:
	@nice $(MAKE) --no-print-directory lint
	@$(MAKE) --no-print-directory test-installs

browser:
	scripts/install-browser.sh

test-python: install browser
	@# The tests start hundreds of processes, which may be barred from caching their bytecode.
	$(BIN)/python -m compileall -q pipeline
	$(BIN)/pytest -q --numprocesses 3 --dist worksteal

test-rust:
	cargo test --quiet -p eddyline-engine

test-installs: install
	$(BIN)/python scripts/try_installs.py

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	cargo fmt --check
	cargo clippy --quiet --all-targets -- -D warnings

# Some of them: make bench ONLY="core pipeline"
bench: install
	$(BIN)/python -m benchmarks $(ONLY)

toolchain:
	@command -v cargo >/dev/null || { \
		echo "Eddyline's core is written in Rust, and cargo is not on the PATH."; \
		echo "Install Rust 1.89 or later (https://rustup.rs), and run make again."; exit 1; } >&2

$(BIN)/python: | toolchain
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml $(SOURCES) | $(BIN)/python toolchain
	@echo "Building Eddyline. The first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

# Not on top of .core, since each install builds the bindings again.
.venv/.tools: pyproject.toml $(SOURCES) | $(BIN)/python toolchain
	@echo "Building Eddyline. The first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --editable '.[test,bench]'
	@touch $@ .venv/.core
