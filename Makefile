# Every target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv
PY := $(abspath $(VENV))/$(if $(filter Windows_NT,$(OS)),Scripts/python.exe,bin/python)
IN_PARALLEL := --numprocesses auto --maxprocesses 8 --dist worksteal
KERNELS := setup.py $(wildcard src_cython/*/*)

.PHONY: demo build dev hooks test quick coverage lint ruff cython-lint mypy docs sanitize package
.PHONY: platforms bench compare releases threads hot-loops study scale paper pivot clean

demo: build
	@$(PY) docs/demo.py

build: $(VENV)/built $(VENV)/extras

dev: build $(VENV)/tools

$(PY):
	$(PYTHON) -m venv $(VENV)

# For a quick demo: built without isolation, so that SciPy is installed once, and without bytecode.
INSTALL := $(PY) -m pip install --quiet --disable-pip-version-check
EDITABLE := $(INSTALL) --no-compile --no-build-isolation --editable .

$(VENV)/builders: | $(PY)
	$(INSTALL) --no-compile "setuptools>=77" "Cython>=3.3" "scipy>=1.13"
	@touch $@

# Only the kernels that this machine uses.
$(VENV)/built: pyproject.toml $(KERNELS) $(VENV)/builders
	FORECA_DISPATCH=native $(EDITABLE)
	@touch $@

# Those of every instruction set, as in a wheel.
$(VENV)/built-all: pyproject.toml $(KERNELS) $(VENV)/builders
	$(EDITABLE)
	@touch $(VENV)/built $@

# What the command and the plots need, without building the package again.
$(VENV)/extras: pyproject.toml $(VENV)/builders
	$(INSTALL) pandas matplotlib charset-normalizer openpyxl
	-$(PY) -m compileall -qq -j 0 -x tests $(VENV)
	@touch $@

$(VENV)/tools: $(VENV)/extras
	$(INSTALL) --upgrade "pip>=25.1"
	$(INSTALL) --group dev
	@touch $@

$(VENV)/doc-tools: $(VENV)/tools
	$(INSTALL) --group docs
	@touch $@

$(VENV)/study-tools: $(VENV)/tools
	$(INSTALL) --group study
	@touch $@

package: $(VENV)/tools
ruff cython-lint mypy sanitize platforms bench compare releases threads hot-loops scale paper pivot: dev
docs: dev $(VENV)/doc-tools
study: dev $(VENV)/study-tools
quick: dev
test coverage: $(VENV)/built-all $(VENV)/tools

# The tests' processes share their bytecode, and leave each other the cores.
test quick coverage: export PYTHONDONTWRITEBYTECODE :=
test quick coverage: export OPENBLAS_THREAD_TIMEOUT := 10

test:
	$(PY) -m pytest $(IN_PARALLEL) $(ARGS)

# The core of a fit, the examples in the manual, and the programs of earlier releases. That leaves
# out most of the simulations, the plots, the command and the stored files.
QUICK_TESTS := options data spectra search kernels r estimator releases fit/test_fit.py \
	cli/test_command.py test_docs.py test_layers.py

quick:
	$(PY) -m pytest $(IN_PARALLEL) --quiet -k "not swept" $(addprefix tests/,$(QUICK_TESTS)) $(ARGS)

coverage:
	$(PY) -m pytest $(IN_PARALLEL) --cov $(ARGS)

docs:
	rm -rf docs/generated docs/gallery build/site
	$(PY) docs/pictures.py build/pictures
	$(PY) -m sphinx --quiet --fail-on-warning --keep-going docs build/site
	@echo "Open build/site/index.html"

# .pre-commit-config.yaml calls the same three targets.
lint: ruff cython-lint mypy

ruff:
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .

# cython-lint checks only the spacing of a .pxi, so it is given copies that are named .pyx.
cython-lint:
	rm -rf build/lint && mkdir -p build/lint
	for part in src_cython/*/*.pxi; do cp $$part build/lint/$$(basename $$part .pxi).pyx; done
	PATH="$(dir $(PY)):$$PATH" cython-lint build/lint/*.pyx src_cython/modules/*.pyx

mypy:
	$(PY) -m mypy

hooks: dev
	$(INSTALL) pre-commit
	$(PY) -m pre_commit install

# In a copy of the tree, so that the ordinary build stays as it is. Needs gcc on Linux.
sanitize:
	rm -rf build/sanitize && mkdir -p build/sanitize
	cp -R foreca src_cython tests setup.py pyproject.toml README.md build/sanitize
	cd build/sanitize && rm -f foreca/_kernels/*.so && \
	CC=gcc FORECA_SANITIZE=1 $(PY) setup.py --quiet build_ext --inplace && \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc \
	$(PY) -m pytest $(IN_PARALLEL) --capture=sys tests/kernels tests/test_hostile.py tests/spectra/test_sums.py

# The sdist, the wheel built from it, and a fit with nothing but that wheel and what it requires.
package:
	rm -rf dist && $(PY) -m build
	fresh=$$(mktemp -d) && trap 'rm -rf "$$fresh"' EXIT && $(PY) -m venv "$$fresh" && \
	"$$fresh/bin/python" -m pip install --quiet dist/*.whl && \
	cd "$$fresh" && bin/python -I "$(CURDIR)/tests/installed_fit.py"

# ARGS names some of the platforms, such as `aarch64`. See tests/platforms/__main__.py.
platforms:
	$(PY) -m tests.platforms $(ARGS)

bench:
	$(PY) -m pytest benchmarks/bench_fit.py --benchmark-columns=min,median --benchmark-sort=name

compare releases threads hot-loops study scale paper pivot:
	$(PY) -m benchmarks.$(subst -,_,$@) $(ARGS)

clean:
	rm -rf build dist docs/generated docs/gallery $(VENV) *.egg-info foreca/_kernels/*.so
