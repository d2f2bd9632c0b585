"""The cffi build of csrc/, run by setup.py at install time."""

import os
import sys
from pathlib import Path

from cffi import FFI

DECLARATIONS = """
typedef enum { IFLOW_OK, IFLOW_UNDERFLOW, IFLOW_BAD_RANGE, IFLOW_NO_MEMORY, IFLOW_CORRUPT, IFLOW_STOPPED } iflow_status;

typedef struct {
    uint64_t state; uint32_t *words; size_t size, capacity, lowest, borrowed; int lending, underflowed;
} ubcs;
ubcs *ubcs_new(void);
void ubcs_free(ubcs *);
iflow_status ubcs_reserve(ubcs *, size_t);
iflow_status ubcs_push_many(ubcs *, const uint32_t *, const uint32_t *, size_t, size_t);
iflow_status ubcs_pop_many(ubcs *, uint32_t *, const uint32_t *, size_t, size_t);

int variant_supported(int);

typedef struct {
    int depth, widths[4], head, channels, rate; const int8_t *weights; const int32_t *biases;
} network_spec;
typedef struct { ...; } pixel_trace;
typedef struct { volatile int64_t pixels; volatile int stop; } iflow_meter;
typedef struct { uint16_t *samples; int width, height, channels, top; iflow_meter *meter; } raster;

typedef struct { raster image; int fitted; int32_t predictor[3][42]; } photo_segment;
iflow_status photo_fit(int, photo_segment *);
iflow_status photo_encode(int, const network_spec *, const photo_segment *, ubcs *);
iflow_status photo_decode(int, const network_spec *, const photo_segment *, ubcs *);
iflow_status photo_trace(int, const photo_segment *, int, pixel_trace *, size_t *);

typedef struct { ...; } graphics_prior;
typedef struct { raster image; const uint16_t *before; const uint8_t *palette; } graphics_segment;
typedef struct graphics graphics;
graphics *graphics_new(int, const network_spec *, const graphics_prior *, const graphics_segment *);
void graphics_free(graphics *);
iflow_status graphics_encode(graphics *, int, ubcs *);
iflow_status graphics_decode(graphics *, int, ubcs *);
iflow_status graphics_trace(graphics *, pixel_trace *, size_t *);
iflow_status graphics_learn(graphics *, graphics_prior *);

int survey_levels(const void *, int, int, size_t, uint64_t *);
int survey_colours(const uint8_t *, int, size_t, uint32_t *, int);
typedef struct { ...; } block_survey;
iflow_status survey_blocks(const uint8_t *, int, int, int, block_survey *);

iflow_status png_unfilter(const uint8_t *, const uint8_t *, uint8_t *, size_t, size_t, size_t);
void png_filter(const uint8_t *, const uint8_t *, uint8_t *, size_t, size_t, size_t);
"""

_CSRC = Path("csrc")
_FLAGS = ["/O2", "/std:c11"] if sys.platform == "win32" else ["-O3", "-std=c11", "-Wall", "-Wextra", "-fno-wrapv"]

builder = FFI()
builder.cdef(DECLARATIONS)
builder.set_source(
    "iflowcli.native._iflow",
    "\n".join(f'#include "{name}.h"' for name in ("variants", "graphics", "survey", "png_filter")),
    sources=sorted(path.as_posix() for path in _CSRC.rglob("*.c")),
    depends=sorted(path.as_posix() for path in _CSRC.rglob("*.h")),
    include_dirs=[str(_CSRC)],
    extra_compile_args=_FLAGS + os.environ.get("IFLOW_CFLAGS", "").split(),
)
