# The WebAssembly package and the viewer. docs/web.md describes them.

WASM_CC ?= clang
WASM_SYSROOT ?= /usr
WASM_FLAGS := --target=wasm32-wasi --sysroot=$(WASM_SYSROOT) -msimd128 -mbulk-memory -msign-ext -mnontrapping-fptoint
WASM_SOURCES := $(LIBRARY_SOURCES) $(filter %/wasm.c,$(LIBRARY_VARIANTS))
WASM_OBJECTS := $(patsubst %.c,build/web/objects/%.o,$(WASM_SOURCES))
# The stack comes first in memory, so that running out of it traps and harms nothing.
WASM_LINK := -nostartfiles -Wl,--no-entry,--export-dynamic,--export=malloc,--export=free,--strip-debug \
	-Wl,--stack-first,-z,stack-size=262144

.PHONY: web lint-web test-web

web: web/dist/iflow.wasm web/node_modules/.package-lock.json
	cd web && npm run --silent build

build/web/objects/%.o: %.c
	@mkdir -p $(@D)
	$(WASM_CC) $(WASM_FLAGS) $(LIBRARY_FLAGS) -O3 $(IFLOW_CFLAGS) -MMD -MP -c $< -o $@

# For this target clang takes the kernels' longest loops over lanes not to be worth vectorising. They are.
%/variants/wasm.o %/narrow/wasm.o: WASM_FLAGS += -mllvm -force-vector-width=4

-include $(WASM_OBJECTS:.o=.d)

web/dist/iflow.wasm: $(WASM_OBJECTS)
	@mkdir -p $(@D)
	$(WASM_CC) $(WASM_FLAGS) $(WASM_LINK) $^ -o $@

web/node_modules/.package-lock.json: web/package-lock.json
	cd web && npm ci --silent

lint-web: web/node_modules/.package-lock.json
	cd web && npm run --silent lint

# WEB_FILES may name a folder of .ifl files, to be decoded in place of the golden ones.
test-web: web .venv/built .venv/tools
	$(BIN)/python tests/support/web_cases.py build/web/cases $(WEB_FILES)
	cd web && npm --silent test
