# Each target sets up .venv first if it has to. Only Python 3.11 or later and make are needed.
PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test lint bench docs

demo: .venv/installed
	$(BIN)/qvideo rotate samples/sample.mp4 --preset sine -o out/sample_sine.mp4 --overwrite

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 8 --dist loadgroup

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-bench
	$(BIN)/python benchmarks/video.py $(PARTS)

docs: .venv/installed
	$(BIN)/python docs/make_cli.py > docs/cli.md
	$(BIN)/python docs/make_gallery.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

INSTALL_FROM := .venv/pyvenv.cfg pyproject.toml setup.py $(wildcard qvideo/kernel/c/*)

.venv/installed: $(INSTALL_FROM)
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-%: $(INSTALL_FROM)
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@ .venv/installed
