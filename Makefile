PYTHON ?= python3
BIN := .venv/bin
C_FILES := $(shell find csrc examples fuzz/c tests/c -name '*.[ch]')
SOURCES := $(filter-out csrc/reader/%,$(filter csrc/%,$(C_FILES))) src/iflowcli/native/build.py setup.py pyproject.toml

IMAGES ?= samples
BENCH ?= --plot build/bench.png
SHEET ?= samples/astronaut.png
TRAIN ?= samples
FUZZ_SECONDS ?= 300
PYTHON_FUZZERS := png raster jpeg gif measurement record parts array deflate segment model flow

SANITIZE := -DIFLOW_ASSERTIONS -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer \
	-Wno-frame-larger-than
# Python has no frame pointers, so an allocation's deeper frames are noise, and recording them is slow.
SANITIZED := PYTHONPATH=build/sanitized ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:malloc_context_size=2
# The sanitized build is linked to no runtime, so that the tests can preload GCC's and the fuzzer its own.
RUNTIME := LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libubsan.so)"
FUZZ_RUNTIME := LD_PRELOAD="$$($(BIN)/python -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so"
SANITIZED_TESTS := ubcs photo graphics corrected lean sensor fast jpeg recasts arrays png png_rows rasters deflate exact container \
	model_files golden mutations compiled_flows branches gif jpeg_files blocks find_tiff gzipped
SLOW_WHEN_SANITIZED := torch or large or conformance or flowpp or threads or grow or learns or never_worse or \
	(every_variant_writes and best and not 65x33) or both_back_ends or holds or auto_picks or redundant or layout or real_writers or best-full or \
	holes_cost or auto_pays or a_gradient or gaps_in or clean_photograph or cost_what or costs_what or costs_little

.PHONY: demo test test-slow lint lint-c coverage windows sanitize sanitized-build fuzz bench bench-folder bench-files paper dist

demo: .venv/built
	$(BIN)/python tools/demo.py

test: .venv/built .venv/tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto

test-slow: .venv/built .venv/tools
	$(BIN)/pytest -q -m slow

lint: lint-c .venv/built .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/check_includes.py

# It knows no intrinsics, so it sees each template through the scalar variant. Nor does it read <float.h>.
# base/fixmath.h checks how signed numbers shift right, and UBSan how they shift left.
lint-c:
	@cppcheck --std=c11 --enable=warning,portability,performance --error-exitcode=1 --quiet -Icsrc -Icsrc/reader \
		--suppress=shiftNegativeLHS --suppress=shiftTooManyBitsSigned \
		-D__GNUC__=12 -DFLT_RADIX=2 -DFLT_MANT_DIG=24 -DFLT_MAX_EXP=128 -DIFLOW_ASSERTIONS $(filter %.c,$(C_FILES))

windows:
	tools/cross_compile_windows.sh

sanitize: sanitized-build
	$(SANITIZED) $(RUNTIME) $(BIN)/python -c "import iflowcli; assert 'sanitized' in iflowcli.__file__"
	$(SANITIZED) $(RUNTIME) $(BIN)/pytest -q -n auto -k "not ($(SLOW_WHEN_SANITIZED))" \
		$(foreach name,$(SANITIZED_TESTS),$(wildcard tests/*/test_$(name).py))

fuzz: sanitized-build
	$(BIN)/pip install --quiet atheris
	mkdir -p build/fuzz
	for target in $(or $(FUZZ_TARGETS),$(PYTHON_FUZZERS)); do \
		$(SANITIZED) $(FUZZ_RUNTIME) \
		$(BIN)/python fuzz/run.py $$target build/fuzz/$$target -max_total_time=$(FUZZ_SECONDS) \
			-timeout=60 -rss_limit_mb=4096 -detect_leaks=0 -entropic_scale_per_exec_time=1 -print_final_stats=1 \
			-artifact_prefix=build/fuzz/$$target- || exit 1; \
	done

coverage: .venv/built .venv/tools
	$(BIN)/python tools/golden_coverage.py

bench: .venv/built .venv/peers
	$(BIN)/python benchmarks/compare.py $(IMAGES) $(BENCH)

bench-folder: .venv/built .venv/peers
	$(BIN)/python benchmarks/folder.py $(IMAGES) $(BENCH)

bench-files: .venv/built
	$(BIN)/python benchmarks/files.py

paper: .venv/built .venv/tools .venv/peers build/ivpf.safetensors
	$(BIN)/python benchmarks/paper.py $(SHEET) --models flowpp32 build/ivpf.safetensors

build/ivpf.safetensors: | .venv/built .venv/tools
	mkdir -p build
	$(BIN)/iflow train $(TRAIN) --arch ivpf --steps 500 -o $@

dist: .venv/tools
	rm -rf dist
	$(BIN)/python -m build --outdir dist/built
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --wheel-dir dist dist/built/*.whl
	mv dist/built/*.tar.gz dist && rm -r dist/built

sanitized-build: .venv/built .venv/tools
	IFLOW_CFLAGS="$(IFLOW_CFLAGS) $(SANITIZE) -O1 -g1" \
		$(BIN)/python setup.py --quiet build --build-lib build/sanitized --build-temp build/sanitized-objects

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/built: $(SOURCES) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

# Extras are read from pyproject.toml, so that adding one does not compile the C again.
extra = $(BIN)/python -c "import tomllib; extras = tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']; \
	print(*(item for name in '$(1)'.split() for item in extras[name]), sep='\n')" > $@.txt && $(BIN)/pip install --quiet -r $@.txt

.venv/tools: pyproject.toml | .venv/built
	$(BIN)/pip install --quiet torch==2.13.0
	$(call extra,dask dev)
	touch $@

.venv/peers: pyproject.toml | .venv/built
	$(call extra,bench)
	touch $@

# Each further product keeps its rules in a file of its own.
include $(wildcard make/*.mk)
