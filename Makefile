# make demo, make test, make test-all and make lint each do all their own set-up. docs/development.md has the rest.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
JOBS := $(shell nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)

RUN_PACKAGES := gcc libc6-dev libegl1 libegl-mesa0 libgl1-mesa-dri
QUICK_PACKAGES := $(RUN_PACKAGES) libcmocka-dev glslang-tools
TEST_PACKAGES := $(QUICK_PACKAGES) git libglfw3 libgl1 libglx-mesa0 libegl-dev libgl-dev \
	xvfb xauth chromium libgomp1 libusb-1.0-0 libxrender1
LINT_PACKAGES := $(TEST_PACKAGES) clang-format clang-tidy
NEED := @sh tools/system_packages.sh $(PYTHON)

SOURCES := $(wildcard csrc/*/*.c csrc/*/*/*.c)
BINDING := $(wildcard csrc/binding/*.c)
CORE := $(filter-out $(BINDING),$(SOURCES))
HEADERS := $(wildcard csrc/*/*.h csrc/*/*/*.h)
SHADERS := $(wildcard glsl/* python/raypick/*.glsl)
C_TESTS := $(wildcard tests/c/*.c)
C_FILES := $(SOURCES) $(C_TESTS) docs/pick.c
GENERATED := build/generated
INCLUDES := -Icsrc -Icsrc/include -isystem $(GENERATED)/include
# As in setup.py, which says why.
C_FLAGS := -std=c11 -Wall -Wextra -D_GNU_SOURCE -pthread -ffp-contract=off -fno-math-errno -fno-trapping-math
# TSan can fail to start under address randomisation, which not every system lets a process turn off.
FIXED_ADDRESSES = $(shell setarch -R true 2>/dev/null && echo setarch -R)
LIBS := -lm -ldl -pthread
PYTHON_INCLUDES = $(shell $(BIN)/python -c 'import numpy, sysconfig; \
	print("-isystem", sysconfig.get_path("include"), "-isystem", numpy.get_include())')

# Markers choose the tests: pyproject.toml lists them.
PYTEST := $(BIN)/pytest -q -n $(JOBS) --maxprocesses 4 --dist worksteal
DEBUG_PYTEST := PYTHONPATH=$(CURDIR)/build/debug RAYPICK_GL_DEBUG=1 $(PYTEST) --no-heavy
OLDEST := build/oldest
OLDEST_PYTEST := PYTHONPATH=$(CURDIR)/build/debug $(PYTEST:$(BIN)/%=$(OLDEST)/bin/%)

.PHONY: docs notebooks demo test test-all test-slow test-c test-python test-oldest check check-slow lint lint-c format library clean

demo:
	$(NEED) $(RUN_PACKAGES)
	@$(MAKE) --no-print-directory $(VENV)/built
	$(BIN)/python -m raypick.demo demo.png

# The quick tier, on a build with assertions that recompiles only what has changed.
test:
	$(NEED) $(QUICK_PACKAGES)
	@$(MAKE) --no-print-directory -j$(JOBS) build/debug/raypick build/debug/run-tests
	build/debug/run-tests
	$(DEBUG_PYTEST) -m "not slow"

# All the rest. The parts share the venv and the builds, so they take turns even under -j.
test-all:
	@$(MAKE) --no-print-directory test-slow
	@$(MAKE) --no-print-directory test-c
	@$(MAKE) --no-print-directory test-python
	@$(MAKE) --no-print-directory test-oldest
	@$(MAKE) --no-print-directory test-ports

# The second run makes the raster methods snap corners as GPUs do, so that no test leans on llvmpipe.
test-slow:
	$(NEED) $(QUICK_PACKAGES)
	@$(MAKE) --no-print-directory -j$(JOBS) build/debug/raypick
	$(DEBUG_PYTEST) -m slow
	$(DEBUG_PYTEST) -m "not slow" --subpixel-bits=8 -k "id_buffer or screen_space or depth or agreement or compare"

check: test

check-slow: test
	@$(MAKE) --no-print-directory test-slow

test-c:
	$(NEED) $(QUICK_PACKAGES)
	@$(MAKE) --no-print-directory -j$(JOBS) build/release/run-tests build/address/run-tests build/thread/run-tests
	build/release/run-tests
	LSAN_OPTIONS=suppressions=tests/c/leaks.supp:print_suppressions=0 build/address/run-tests
	TSAN_OPTIONS=halt_on_error=1 $(FIXED_ADDRESSES) build/thread/run-tests cpu

# On the optimised build that pip makes. The second run caps the driver at the oldest GL that we support.
test-python:
	$(NEED) $(TEST_PACKAGES)
	@$(MAKE) --no-print-directory $(VENV)/tools
	RAYPICK_GL_DEBUG=1 $(PYTEST)
	MESA_GL_VERSION_OVERRIDE=4.1 MESA_GLSL_VERSION_OVERRIDE=410 $(PYTEST) -m oldest_gl

# The tests of files, in a venv with the oldest numpy and readers that pyproject.toml allows.
test-oldest:
	$(NEED) $(QUICK_PACKAGES)
	@$(MAKE) --no-print-directory -j$(JOBS) build/debug/raypick $(OLDEST)/made
	$(OLDEST_PYTEST) --no-heavy tests/python/files
	$(OLDEST_PYTEST) tests/python/files/test_files_vtk.py

lint:
	$(NEED) $(LINT_PACKAGES)
	@$(MAKE) --no-print-directory $(VENV)/tools $(GENERATED)/done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	clang-format --dry-run --Werror $(C_FILES) $(HEADERS) $(wildcard tests/*/*.h)
	@$(MAKE) --no-print-directory lint-c

# A target of its own, since the headers' paths can be asked for only once the venv is there.
lint-c:
	$(CC) -fsyntax-only -Werror $(C_FLAGS) $(INCLUDES) $(PYTHON_INCLUDES) $(BINDING)
	@printf '%s\n' $(C_FILES) | xargs -P$(JOBS) -I{} clang-tidy --quiet {} -- $(C_FLAGS) $(INCLUDES) $(PYTHON_INCLUDES)

# The site, in build/docs. A warning or a broken link fails it.
docs:
	$(NEED) $(RUN_PACKAGES)
	@$(MAKE) --no-print-directory $(VENV)/docs $(VENV)/built
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/docs

# Runs the notebooks on the public models in RAYPICK_MODELS, and stores their outputs.
notebooks:
	$(NEED) $(TEST_PACKAGES)
	@$(MAKE) --no-print-directory $(VENV)/tools
	$(BIN)/python tools/run_notebooks.py

format: $(VENV)/tools
	$(BIN)/ruff format .
	clang-format -i $(C_FILES) $(HEADERS) $(wildcard tests/*/*.h)

library:
	$(NEED) $(RUN_PACKAGES)
	@$(MAKE) --no-print-directory -j$(JOBS) build/release/libraypick.a

clean:
	rm -rf build dist demo.png python/*.egg-info python/raypick/*.so $(VENV)/built

$(VENV)/made:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet glad2
	@touch $@

$(VENV)/built: $(VENV)/made setup.py pyproject.toml tools/generate.py $(SOURCES) $(HEADERS) $(SHADERS)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/extras: $(VENV)/made pyproject.toml
	$(BIN)/pip install --quiet --editable '.[all,bench,dev]'
	@touch $@ $(VENV)/built

$(VENV)/docs: $(VENV)/made pyproject.toml
	$(BIN)/pip install --quiet --editable '.[docs]'
	@touch $@ $(VENV)/built

$(VENV)/testing: $(VENV)/made tests/python/requirements.txt
	$(BIN)/pip install --quiet --requirement tests/python/requirements.txt
	@touch $@

$(OLDEST)/made: pyproject.toml tools/oldest_readers.py tests/python/requirements.txt
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python tools/oldest_readers.py > $(OLDEST)/pins.txt
	$(OLDEST)/bin/pip install --quiet --no-compile --requirement $(OLDEST)/pins.txt --requirement tests/python/requirements.txt
	@touch $@

$(VENV)/tools: $(VENV)/extras
	@$(MAKE) --no-print-directory $(VENV)/built
.PHONY: $(VENV)/tools

$(GENERATED)/done: $(VENV)/made tools/generate.py $(SHADERS) csrc/gl/context/shader_constants.h
	$(BIN)/python tools/generate.py $(GENERATED)
	@touch $@

# A folder of build/ for each set of flags: the core, its tests, and a package of links for PYTHONPATH to name.
# The arguments are its name and flags, and optionally another compiler and the libraries that the tests need.
define variant
build/$1/%.o: %.c Makefile | $(GENERATED)/done
	@mkdir -p $$(@D)
	@$(or $3,$(CC)) $(C_FLAGS) -Werror -fPIC $2 $(INCLUDES) $$(EXTRA_INCLUDES) -MMD -MP -c $$< -o $$@
build/$1/csrc/gl/context/programs.o build/$1/csrc/gl/context/given_tests.o: $(GENERATED)/done
-include $(C_FILES:%.c=build/$1/%.d)
build/$1/glad.o: $(GENERATED)/done
	@mkdir -p $$(@D)
	@$(or $3,$(CC)) -fPIC $2 $(INCLUDES) -c $(GENERATED)/src/gl.c -o $$@
build/$1/libraypick.a: $(CORE:%.c=build/$1/%.o) build/$1/glad.o
	@rm -f $$@ && $(AR) qcs $$@ $$^
build/$1/run-tests: $(C_TESTS:%.c=build/$1/%.o) build/$1/libraypick.a
	@$(or $3,$(CC)) $2 $$^ $(or $4,-lcmocka $(LIBS)) -o $$@
$(BINDING:%.c=build/$1/%.o): private EXTRA_INCLUDES = $$(PYTHON_INCLUDES)
$(BINDING:%.c=build/$1/%.o): $(VENV)/testing
build/$1/_core.so: $(BINDING:%.c=build/$1/%.o) build/$1/libraypick.a
	@$(or $3,$(CC)) $2 -shared -Wl,-Bsymbolic $$^ $(LIBS) -o $$@
.PHONY: build/$1/raypick
build/$1/raypick: build/$1/_core.so
	@rm -rf $$@ && mkdir $$@ && ln -s ../_core.so $(filter-out %.so %/__pycache__,$(wildcard $(CURDIR)/python/raypick/*)) $$@
endef
DEBUG_FLAGS := -O1 -g1 -DRP_DEBUG
ADDRESS_FLAGS := $(DEBUG_FLAGS) -fsanitize=address,undefined -fno-sanitize-address-use-after-scope -fno-sanitize-recover=all -fno-omit-frame-pointer
$(eval $(call variant,release,-O3))
$(eval $(call variant,debug,$(DEBUG_FLAGS)))
$(eval $(call variant,address,$(ADDRESS_FLAGS)))
$(eval $(call variant,thread,$(DEBUG_FLAGS) -fsanitize=thread))

include tests/ports/ports.mk
