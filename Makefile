# Every target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv
PY := $(abspath $(VENV))/bin/python
KERNELS := setup.py $(wildcard src_cython/*.* src_cython/modules/*)

.PHONY: demo build dev test lint sanitize package bench compare study scale paper clean

demo: build
	@$(PY) -m foreca

build: $(VENV)/built

# Only the kernels that this machine runs. The next target that needs them all builds them again.
dev: $(VENV)/tools
	@rm -f $(VENV)/built
	FORECA_DISPATCH=native $(PY) -m pip install --quiet --no-build-isolation --editable ".[cli]"

$(PY):
	$(PYTHON) -m venv $(VENV)

$(VENV)/built: pyproject.toml $(KERNELS) | $(PY)
	$(PY) -m pip install --quiet --editable ".[cli]"
	@touch $@

$(VENV)/tools: pyproject.toml | $(PY)
	$(PY) -m pip install --quiet --upgrade "pip>=25.1"
	$(PY) -m pip install --quiet --group dev
	@touch $@

test lint sanitize package bench compare study scale paper: $(VENV)/built $(VENV)/tools

test:
	$(PY) -m pytest

# cython-lint checks only the spacing of a .pxi, so it is given copies that are named .pyx.
lint:
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	rm -rf build/lint && mkdir -p build/lint
	for part in src_cython/*.pxi; do cp $$part build/lint/$$(basename $$part .pxi).pyx; done
	PATH="$(dir $(PY)):$$PATH" cython-lint build/lint/*.pyx src_cython/modules/*.pyx
	$(PY) -m mypy

# In a copy of the tree, so that the ordinary build stays as it is. Needs gcc on Linux.
sanitize:
	rm -rf build/sanitize && mkdir -p build/sanitize
	cp -R foreca src_cython tests benchmarks setup.py pyproject.toml README.md build/sanitize
	cd build/sanitize && rm -f foreca/_kernels/*.so && \
	CC=gcc FORECA_SANITIZE=1 $(PY) setup.py --quiet build_ext --inplace && \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc \
	$(PY) -m pytest --capture=sys tests/kernels tests/test_hostile.py tests/test_sums.py

# The sdist, the wheel built from it, and a fit with nothing but that wheel and what it requires.
package:
	rm -rf dist && $(PY) -m build
	fresh=$$(mktemp -d) && trap 'rm -rf "$$fresh"' EXIT && $(PY) -m venv "$$fresh" && \
	"$$fresh/bin/python" -m pip install --quiet dist/*.whl && \
	cd "$$fresh" && bin/python -I "$(CURDIR)/tests/installed_fit.py"

bench:
	$(PY) -m pytest benchmarks/bench_fit.py --benchmark-columns=min,median --benchmark-sort=name

compare study scale paper:
	$(PY) -m benchmarks.$@ $(ARGS)

clean:
	rm -rf build dist $(VENV) *.egg-info foreca/_kernels/*.so
