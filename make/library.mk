# libiflow, its builds for other systems, and the C fuzz targets. docs/library.md describes them.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
CFLAGS ?= -O3
OBJCOPY ?= objcopy

# Another compiler or other flags need a folder of their own.
LIBRARY_BUILD ?= build/lib
LIBRARY_RELEASE := $(shell sed -n 's/^VERSION = "\(.*\)"/\1/p' src/iflowcli/version.py)
LIBRARY_ABI := 1

BUILT_IN := build/lib/built_in.c
LIBRARY_VARIANTS := $(sort $(shell find csrc/models/variants -name '*.c'))
FLOW_SOURCES := $(wildcard csrc/models/flow/*.c)
LIBRARY_SOURCES := $(BUILT_IN) csrc/ubcs.c $(filter-out $(LIBRARY_VARIANTS) $(FLOW_SOURCES), \
	$(sort $(shell find csrc/reader csrc/models csrc/numbers csrc/entropy csrc/simd csrc/base -name '*.c')))
FORMAT_SOURCES := $(sort $(shell find csrc/formats -name '*.c'))
SURVEY_SOURCES := $(sort $(shell find csrc/survey -name '*.c'))
# src/iflowcli/native/build.py says why null checks are kept.
LIBRARY_FLAGS := -std=c11 -Wall -Wextra -Icsrc -fvisibility=hidden -fno-delete-null-pointer-checks
FRAME_LIMIT ?= -Wframe-larger-than=16384

# The builds for other systems keep the deep flows' kernels, so that one compilation checks all of csrc.
ifdef WITH_FLOWS
LIBRARY_SOURCES += $(FLOW_SOURCES)
else
LIBRARY_FLAGS += -DIFLOW_WITHOUT_FLOWS
endif

objects_of = $(patsubst %.c,$(LIBRARY_BUILD)/objects/%.o,$(1))
LIBRARY_OBJECTS := $(call objects_of,$(LIBRARY_SOURCES) $(LIBRARY_VARIANTS))
ENCODER_OBJECTS := $(call objects_of,$(FORMAT_SOURCES) $(SURVEY_SOURCES))

ifeq ($(shell uname),Darwin)
SHARED_LINK := libiflow.dylib
SHARED_NAME := libiflow.$(LIBRARY_ABI).dylib
SHARED_FLAGS := -dynamiclib -install_name $(LIBDIR)/$(SHARED_NAME)
# Its linker does this as it joins the objects.
hide_internal_names = true
else
SHARED_LINK := libiflow.so
SHARED_NAME := libiflow.so.$(LIBRARY_ABI)
SHARED_FLAGS := -shared -Wl,-soname,$(SHARED_NAME) -Wl,--no-undefined
hide_internal_names = $(OBJCOPY) --localize-hidden $(1)
endif

.PHONY: lib install-lib windows-library arm-library wine arm fuzzers fuzz-c always

lib: $(addprefix $(LIBRARY_BUILD)/,libiflow.a $(SHARED_LINK) iflow.pc) build/ifl2pam

install-lib: lib
	install -d $(DESTDIR)$(INCLUDEDIR) $(DESTDIR)$(LIBDIR)/pkgconfig
	install -m 644 csrc/reader/iflow.h $(DESTDIR)$(INCLUDEDIR)
	install -m 644 $(LIBRARY_BUILD)/libiflow.a $(DESTDIR)$(LIBDIR)
	install -m 755 $(LIBRARY_BUILD)/$(SHARED_NAME) $(DESTDIR)$(LIBDIR)
	ln -sf $(SHARED_NAME) $(DESTDIR)$(LIBDIR)/$(SHARED_LINK)
	install -m 644 $(LIBRARY_BUILD)/iflow.pc $(DESTDIR)$(LIBDIR)/pkgconfig

$(BUILT_IN): tools/embed_weights.py $(wildcard weights/*.safetensors src/iflowcli/container/*_metadata.py) \
		src/iflowcli/models/registry.py src/iflowcli/version.py
	@mkdir -p $(@D)
	$(PYTHON) tools/embed_weights.py $@

$(LIBRARY_BUILD)/objects/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(LIBRARY_FLAGS) -fPIC $(FRAME_LIMIT) $(CPPFLAGS) $(CFLAGS) $(IFLOW_CFLAGS) \
		$(if $(filter csrc/models/% csrc/entropy/%,$<),$(MODEL_CFLAGS)) -MMD -MP -c $< -o $@

-include $(LIBRARY_OBJECTS:.o=.d) $(ENCODER_OBJECTS:.o=.d)

# It holds one object, so that names which its parts share need not be visible to the program.
$(LIBRARY_BUILD)/libiflow.a: $(LIBRARY_OBJECTS)
	$(CC) -r -nostdlib $^ -o $(@D)/iflow.o
	$(call hide_internal_names,$(@D)/iflow.o)
	$(AR) rcs $@ $(@D)/iflow.o

$(LIBRARY_BUILD)/$(SHARED_LINK): $(LIBRARY_OBJECTS)
	$(CC) $(SHARED_FLAGS) $(LDFLAGS) $^ -o $(@D)/$(SHARED_NAME)
	ln -sf $(SHARED_NAME) $@

$(LIBRARY_BUILD)/iflow.pc: always
	@mkdir -p $(@D)
	@printf '%s\n' 'libdir=$(LIBDIR)' 'includedir=$(INCLUDEDIR)' '' 'Name: iflow' \
		'Description: Reads the pictures in .ifl files' 'Version: $(LIBRARY_RELEASE)' \
		'Cflags: -I$${includedir}' 'Libs: -L$${libdir} -liflow' > $@

link_program = $(CC) -std=c11 -Wall -Wextra -Icsrc -Icsrc/reader $(CFLAGS) $(IFLOW_CFLAGS) $(LDFLAGS) $^ -o $@

build/ifl2pam: examples/ifl2pam.c build/lib/libiflow.a
	$(link_program)

# For tests/library.
build/lib/allocations: tests/c/allocations.c build/lib/libiflow.a
	$(link_program) -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free

# Other systems. Each decodes the golden files, and must write what build/ifl2pam does.

WINE ?= wine
WINDOWS_MAKE := $(MAKE) LIBRARY_BUILD=build/windows WITH_FLOWS=1 CC=x86_64-w64-mingw32-gcc \
	CFLAGS="-O1 -Werror" CPPFLAGS=-DIFLOW_BUILDING_DLL
ARM_MAKE := $(MAKE) LIBRARY_BUILD=build/arm WITH_FLOWS=1 CC=aarch64-linux-gnu-gcc \
	CFLAGS="-O2 -Werror -march=armv8-a" LDFLAGS=-static

build/windows/iflow.dll: $(LIBRARY_OBJECTS)
	$(CC) -shared -static-libgcc $^ -Wl,--out-implib,$(@D)/libiflow.dll.a -o $@

build/windows/ifl2pam.exe: examples/ifl2pam.c build/windows/iflow.dll
	$(link_program)

# Nothing runs this one. It shows that the rest of csrc compiles and links.
build/windows/everything.dll: $(LIBRARY_OBJECTS) $(ENCODER_OBJECTS)
	$(CC) -shared $^ -o $@

windows-library: $(BUILT_IN)
	+$(WINDOWS_MAKE) build/windows/ifl2pam.exe build/windows/everything.dll

windows: windows-library

wine: windows-library build/ifl2pam
	WINEPREFIX="$(CURDIR)/build/windows/wine" WINEDEBUG=-all WINEDLLOVERRIDES="mscoree=;mshtml=" \
		tools/check_other_build.sh $(WINE) build/windows/ifl2pam.exe

build/arm/ifl2pam: examples/ifl2pam.c $(LIBRARY_OBJECTS)
	$(link_program) -lm

# For tests/native/test_other_cpus.py, which also runs the encoders.
$(LIBRARY_BUILD)/replay: tests/c/replay.c $(LIBRARY_OBJECTS) $(ENCODER_OBJECTS)
	$(link_program) -lm

arm-library: $(BUILT_IN)
	+$(ARM_MAKE) build/arm/ifl2pam build/arm/replay

arm: arm-library build/ifl2pam
	tools/check_other_build.sh qemu-aarch64 -cpu cortex-a53 build/arm/ifl2pam

# Fuzzing. Each file in fuzz/c is a target, and may call all of csrc but survey/ and the deep flows.

C_FUZZERS := $(or $(FUZZ_TARGETS),$(basename $(notdir $(wildcard fuzz/c/*.c))))
FUZZ_CC ?= clang
FUZZ_CFLAGS := -O1 -gline-tables-only -DIFLOW_ASSERTIONS -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION \
	-fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

build/fuzz-c/everything.a: $(LIBRARY_OBJECTS) $(call objects_of,$(FORMAT_SOURCES))
	rm -f $@
	$(AR) qcs $@ $^

$(addprefix build/fuzz-c/,$(C_FUZZERS)): build/fuzz-c/%: fuzz/c/%.c build/fuzz-c/everything.a
	$(link_program) -fsanitize=fuzzer

# The models compare numbers all the time, and no input can steer those, so tracing them only costs time.
fuzzers: $(BUILT_IN)
	+$(MAKE) LIBRARY_BUILD=build/fuzz-c CC="$(FUZZ_CC)" CFLAGS="$(FUZZ_CFLAGS)" FRAME_LIMIT= \
		MODEL_CFLAGS=-fno-sanitize-coverage=trace-cmp $(addprefix build/fuzz-c/,$(C_FUZZERS))

fuzz-c: fuzzers .venv/built .venv/tools
	$(BIN)/python fuzz/c/seeds.py build/fuzz-c/corpus $(C_FUZZERS)
	for target in $(C_FUZZERS); do \
		build/fuzz-c/$$target build/fuzz-c/corpus/$$target -max_total_time=$(FUZZ_SECONDS) -timeout=60 \
			-entropic_scale_per_exec_time=1 -print_final_stats=1 -artifact_prefix=build/fuzz-c/$$target- || exit 1; \
	done
