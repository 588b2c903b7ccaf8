# Each target first sets up $(VENV) if it has to, with a Python of 3.11 or later. PYTHON=... chooses one.
VENV ?= .venv
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := $(VENV)/$(SCRIPTS)
PYTEST := -m pytest -q -rs -n auto --maxprocesses 8 --dist loadgroup
LOWEST := .venv-lowest

.PHONY: demo test test-lowest lint lint-page bench bench-studio wheels check-wheels generated docs always

demo: $(VENV)/installed
	$(BIN)/qvideo rotate samples/sample.mp4 --preset sine --flashes calm -o out/sample_sine.mp4 --overwrite

test: $(VENV)/installed-dev
	$(BIN)/python $(PYTEST) $(TESTS)

# On the oldest Python here, with each dependency at the lower bound that pyproject.toml gives it.
test-lowest:
	sh tools/venv.sh $(LOWEST) "$$(sh tools/pythons.sh | head -n 1 | cut -d ' ' -f 2-)"
	$(LOWEST)/$(SCRIPTS)/python tools/lower_bounds.py > $(LOWEST)/bounds.txt
	$(LOWEST)/$(SCRIPTS)/python -m pip install -q -c $(LOWEST)/bounds.txt -e ".[test]"
	$(LOWEST)/$(SCRIPTS)/python $(PYTEST)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The studio's JavaScript. It needs Node.js, which nothing else does.
lint-page:
	npx --yes @biomejs/biome@2.6.11 ci --error-on-warnings

bench: $(VENV)/installed-bench
	$(BIN)/python benchmarks/video.py $(PARTS)

bench-studio: $(VENV)/installed
	$(BIN)/python -m benchmarks.studio

wheels: $(VENV)/installed-wheels
	$(BIN)/python tools/wheels.py dist

# It asks the package registry, so its answer can change with no change here.
check-wheels: $(VENV)/installed-uv
	$(BIN)/python tools/check_wheels.py

# $(call make_file,SCRIPT,FILE). The script may read the file, and one that fails leaves it as it was.
make_file = $(BIN)/python -X utf8 $(1) > $(VENV)/made && mv $(VENV)/made $(2)

generated: $(VENV)/installed
	$(call make_file,tools/make_keywords.py,qvideo/options/keywords.py)
	$(call make_file,docs/make_cli.py,docs/reference/cli.md)
	$(call make_file,docs/make_presets.py,docs/reference/presets.md)

docs: generated
	$(BIN)/python docs/make_gallery.py
	$(BIN)/python -m docs.make_studio

$(VENV)/pyvenv.cfg: always
	@sh tools/venv.sh $(VENV) "$(PYTHON)"

INSTALL_FROM := $(VENV)/pyvenv.cfg pyproject.toml setup.py $(wildcard qvideo/kernel/c/*.[ch] qvideo/kernel/c/*/*.h)

$(VENV)/installed: $(INSTALL_FROM)
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/installed-%: $(INSTALL_FROM)
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@ $(VENV)/installed
