/* The instruction sets. Each family's kernels are written once, as a template, and compiled for
 * each set with that set's header from this folder. Every variant gives the same bits, and scalar.h
 * defines them. A set's header defines these, or nothing where the compiler's target lacks the set:
 *
 *   SIMD_NAME(table)       the name of this set's copy of a table of functions
 *   TARGET                 the attribute that enables the set for a function
 *   vector                 WIDTH lanes of 32 bits
 *   load, store, broadcast a vector from memory, to memory, and from one word; none needs alignment
 *   add_quads(sum, a, w)   adds to each lane the four products of a byte of a, from 0 to 127, and
 *                          a signed byte of w
 *   add_pairs(sum, a, b)   adds to each lane the two products of signed 16-bit values
 *   activate(a, b, c, d)   each shifted down and clamped, as the four bytes of each lane
 *   subtract(a, b)         in each lane
 *   masked(a, mask)        the bits of a that the mask has too
 *   pair_up(a, b, reach)   each limited to a reach below 2^15, as the two halves of each lane
 *   compand_pairs(a, b)    compand(8 x) + INPUT_ZERO for each x of a's pair and of b's, as the four
 *                          bytes of each lane
 *   TILE_ROWS              how many rows of two vectors of sums fit the registers: 4 or 8
 *   SHORT_SUMS             only if add_quads is slow, with its three steps as in avx2.h
 *   SPLIT_QUADS            only if add_quads is two add_pairs, with its parts as in wasm.h */
#ifndef IFLOW_SIMD_H
#define IFLOW_SIMD_H

#include <stdint.h>

#if defined(__x86_64__) || defined(_M_X64)
#define SIMD_X86 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define SIMD_ARM 1
#elif defined(__wasm_simd128__)
#define SIMD_WASM32 1
#endif

/* Two variants need a compiler of about 2021 or later, and an older one leaves them out. */
#if defined(SIMD_X86) && (__GNUC__ >= 11 || __clang_major__ >= 14 || _MSC_VER >= 1930)
#define SIMD_HAS_AVXVNNI 1
#endif
#if defined(SIMD_ARM) &&                                                                           \
    (defined(__ARM_FEATURE_DOTPROD) || __GNUC__ >= 9 || __clang_major__ >= 16 || _MSC_VER >= 1930)
#define SIMD_HAS_NEON_DOT 1
#endif

/* Slowest first within an architecture; native/library.py names them in this order. */
enum { SIMD_SCALAR, SIMD_NEON, SIMD_NEON_DOT, SIMD_AVX2, SIMD_AVXVNNI, SIMD_AVX512, SIMD_WASM };

/* The templates work on blocks of pixels that fill two vectors of the widest set. A tiny picture
 * leaves half of such a block idle, so models/variants/narrow compiles the photo coder once more,
 * for blocks of half the size. */
#define USUAL_LANES 32
#define NARROW_LANES 16

/* `activate` shifts a sum down by so many bits, and clamps it to [0, ACTIVATION_MAX]. */
enum { ACTIVATION_SHIFT = 7, ACTIVATION_MAX = 127 };

enum { INPUT_ZERO = 64 }; /* what is added to a signed input, to store it as an activation */

/* How `compand_pairs` works with bytes alone. With u = |x| + 2, the size of compand(8 x) runs
 * straight between powers of two, and less steeply in each octave. So it is the least of those
 * lines. A table has it below u = 17. The next line is u / 2 + COMPAND_FIRST_LINE, and the one
 * after is a rounded mean of u / 2 and a constant. Each later one is such a mean of the line
 * before. Limiting u / 2 to a byte limits the size to 63. */
static const uint8_t COMPAND_TABLE[16] = {0,  4,  8,  10, 12, 14, 16, 17,
                                          18, 19, 20, 21, 22, 23, 24, 63};
enum { COMPAND_FIRST_LINE = 16, COMPAND_LATER_LINES = 4 };
static const uint8_t COMPAND_MEANS[COMPAND_LATER_LINES] = {47, 39, 47, 55};

/* For Python */
/* Whether this build has the variant, and this CPU runs it. */
int simd_supported(int variant);
/* End for Python */

/* A template defines its table of functions as SIMD_NAME(table), which gives one for each
 * instruction set. SIMD_DECLARE declares them all, and SIMD_CHOOSE points to that of a supported
 * variant. */
#define SIMD_DECLARE(type, table)                                                                  \
    extern const type table##_scalar, table##_neon, table##_neon_dot, table##_avx2,                \
        table##_avxvnni, table##_avx512, table##_wasm
#if defined(SIMD_HAS_AVXVNNI)
#define SIMD_OR_NEWER(table, variant)                                                              \
    ((variant) == SIMD_AVXVNNI ? &table##_avxvnni : &table##_scalar)
#elif defined(SIMD_HAS_NEON_DOT)
#define SIMD_OR_NEWER(table, variant)                                                              \
    ((variant) == SIMD_NEON_DOT ? &table##_neon_dot : &table##_scalar)
#else
#define SIMD_OR_NEWER(table, variant) ((void)(variant), &table##_scalar)
#endif
#if defined(SIMD_X86)
#define SIMD_CHOOSE(table, variant)                                                                \
    ((variant) == SIMD_AVX512 ? &table##_avx512                                                    \
     : (variant) == SIMD_AVX2 ? &table##_avx2                                                      \
                              : SIMD_OR_NEWER(table, variant))
#elif defined(SIMD_ARM)
#define SIMD_CHOOSE(table, variant)                                                                \
    ((variant) == SIMD_NEON ? &table##_neon : SIMD_OR_NEWER(table, variant))
#elif defined(SIMD_WASM32)
/* A module with vectors only loads where they run, so it needs no scalar copy. */
#define SIMD_CHOOSE(table, variant) ((void)(variant), &table##_wasm)
#else
#define SIMD_CHOOSE SIMD_OR_NEWER
#endif

/* A function of a template. */
#define KERNEL static TARGET

/* MSVC allows any intrinsic anywhere; the other compilers must be told for each function. */
#if defined(_MSC_VER) && !defined(__clang__)
#define SIMD_TARGET(features)
#else
#define SIMD_TARGET(features) __attribute__((target(features)))
#endif

#endif
