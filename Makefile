PYTHON ?= python3
BIN := .venv/bin
SOURCES := Cargo.toml Cargo.lock $(shell find rust_core -name '*.rs' -o -name Cargo.toml)
QUICK := tests/alerts tests/features tests/files tests/graphs tests/wire
# Modules that a macro declares, which cargo fmt does not see.
IN_MACROS := $(wildcard rust_core/engine/src/stream/groups/*.rs)
UNSAFE := stream:: workers:: forest:: graphs::sets::

# cargo must build against the interpreter that maturin does.
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python
# cargo must not take the number of jobs here for its own.
unexport MAKEFLAGS MFLAGS

.PHONY: install demo check test lint format miri check-arm bench toolchain
.PHONY: test-python test-quick test-rust test-installs system-packages beside-the-build beside-the-tests

install: .venv/.tools

demo: .venv/.core
	$(BIN)/eddyline demo

# Before each commit: the linters, and the tests that need no broker, browser, GPU or cluster.
check: install
	@$(MAKE) --no-print-directory --jobs 2 lint test-quick

test-quick: install
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal $(QUICK)

# The build and the tests on Kafka each leave a core idle at times, which other checks make use of.
test: toolchain
	@$(MAKE) --no-print-directory --jobs 3 install system-packages beside-the-build
	@$(MAKE) --no-print-directory --jobs 2 test-python beside-the-tests

beside-the-build:
	@nice $(MAKE) --no-print-directory test-rust

beside-the-tests:
	@nice $(MAKE) --no-print-directory lint
	@$(MAKE) --no-print-directory test-installs

system-packages:
	scripts/install-browser.sh
	scripts/install-lavapipe.sh

test-python: install system-packages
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
	rustfmt --edition 2024 --check $(IN_MACROS)
	cargo clippy --quiet --all-targets -- -D warnings

format: install
	$(BIN)/ruff format
	cargo fmt
	rustfmt --edition 2024 $(IN_MACROS)

# Needs: rustup +nightly component add miri rust-src
# The modules that hold unsafe code. The flags let Miri run rayon, whose threads outlive a test and
# whose deques it accepts only as tree borrows.
miri:
	MIRIFLAGS="-Zmiri-tree-borrows -Zmiri-permissive-provenance -Zmiri-ignore-leaks" \
		cargo +nightly miri test --quiet -p eddyline-engine --lib -- $(UNSAFE)

# Needs: rustup target add aarch64-unknown-linux-gnu
# The bindings are left out, since their allocator needs a C compiler for the target.
check-arm:
	cargo check --quiet -p eddyline-engine --all-targets --target aarch64-unknown-linux-gnu

# Some of them: make bench ONLY="core pipeline"
bench: .venv/.peers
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

.venv/.peers: .venv/.tools
	$(BIN)/python -m pip install --quiet --editable '.[bench-motifs]'
	@touch $@
