/* Frozen: a block's coefficients as the symbols and bits that libjpeg writes for them, up to where
 * an end-of-block symbol would stand. */
#ifndef IFLOW_FORMATS_JPEG_SPELL_H
#define IFLOW_FORMATS_JPEG_SPELL_H

#include "formats/jpeg/bits.h"
#include "formats/jpeg/huffman.h"
#include "formats/jpeg/walk.h"

enum { MAX_VALUE_LENGTH = 15, MAX_RUN = (1 << 15) - 1 };

/* A sink that also takes symbols. It is a local, so that it can stay in registers. */
typedef struct {
    bit_sink sink;
    const huffman_code *codes;
    uint64_t *counts;
    int lacks_code; /* a symbol had none */
} speller;

/* A block's AC coefficients in one scan. Masks have a bit for each, in zigzag order. */
typedef struct {
    uint64_t fresh; /* not zero in this scan, and zero in any before */
    uint64_t known; /* not zero before */
    int trailing;   /* how many follow the last fresh one */
} block_outline;

/* The place of a mask's highest 1. */
INLINE int highest_one(uint64_t mask) {
    ASSERT(mask);
#if defined(__GNUC__) || defined(__clang__)
    return 63 - __builtin_clzll(mask);
#else
    int place = 0;
    while (mask >> 16) {
        mask >>= 16;
        place += 16;
    }
    return place + bit_length((int32_t)mask) - 1;
#endif
}

/* All zeros for a scan of DC alone. */
INLINE block_outline outline_block(const jpeg_scan *scan, const zigzag_masks *masks,
                                   const int16_t *block) {
    const int first = first_ac(scan);
    block_outline outline = {0, 0, 0};
    if (scan->last) outline.fresh = mask_of_sizes(masks, block, 1 << scan->shift);
    if (scan->is_refining && outline.fresh)
        outline.known = mask_of_sizes(masks, block, 2 << scan->shift);
    outline.fresh &= ~outline.known;
    outline.trailing = scan->last - (outline.fresh ? highest_one(outline.fresh) : first - 1);
    return outline;
}

/* A symbol's code, and `count` bits after it. */
INLINE void put_symbol(speller *out, int symbol, uint32_t bits, int count) {
    const huffman_code code = out->codes[symbol];
    out->counts[symbol]++;
    out->lacks_code |= !code.length;
    put_bits(&out->sink, (uint32_t)code.bits << count | bits, code.length + count);
}

/* The symbol has the size's bit length. A negative value follows as the complement of its size. */
INLINE void put_value(speller *out, int zeros, int32_t size, int is_negative) {
    const int length = bit_length(size);
    out->lacks_code |= length > MAX_VALUE_LENGTH;
    const uint32_t bits = (uint32_t)(size ^ -is_negative) & ((1u << length) - 1);
    put_symbol(out, zeros << 4 | (length & MAX_VALUE_LENGTH), bits, length);
}

/* The end-of-block symbol for a run of 1 to MAX_RUN blocks. */
INLINE void put_run(speller *out, int32_t run) {
    const int bits = bit_length(run) - 1;
    put_symbol(out, bits << 4, (uint32_t)(run - (1 << bits)), bits);
}

/* `last` is the member's DC in the block before, without its low bits. */
INLINE void spell_dc(speller *out, const jpeg_scan *scan, const int16_t *block, int32_t last) {
    const int32_t dc = block[0] >> scan->shift;
    if (scan->is_refining)
        put_bits(&out->sink, (uint32_t)dc & 1, 1);
    else
        put_value(out, 0, magnitude(dc - last), dc < last);
}

/* Each fresh coefficient after its zeros. */
INLINE void spell_first_ac(speller *out, const jpeg_scan *scan, const int16_t *block,
                           uint64_t fresh) {
    const int shift = scan->shift;
    for (int next = first_ac(scan); fresh; fresh &= fresh - 1) {
        const int k = lowest_one(fresh), value = block[ZIGZAG[k]];
        int zeros = k - next;
        for (; zeros >= ZERO_RUN_LENGTH; zeros -= ZERO_RUN_LENGTH)
            put_symbol(out, ZERO_RUN, 0, 0);
        put_value(out, zeros, magnitude(value) >> shift, value < 0);
        next = k + 1;
    }
}

/* A known coefficient's bit waits for the next symbol. Returns those that no symbol follows. */
INLINE held_bits spell_refining_ac(speller *out, const jpeg_scan *scan, const int16_t *block,
                                   block_outline outline) {
    const int shift = scan->shift;
    held_bits corrections = {0, 0};
    int next = scan->first, zeros = 0;
    for (uint64_t left = outline.fresh | outline.known; left; left &= left - 1) {
        const int k = lowest_one(left), value = block[ZIGZAG[k]];
        zeros += k - next;
        next = k + 1;
        for (; zeros >= ZERO_RUN_LENGTH && outline.fresh >> k; zeros -= ZERO_RUN_LENGTH) {
            put_symbol(out, ZERO_RUN, 0, 0);
            put_held_bits(&out->sink, corrections);
            corrections = (held_bits){0, 0};
        }
        if (outline.known >> k & 1) {
            corrections.bits = corrections.bits << 1 | (uint64_t)(magnitude(value) >> shift & 1);
            corrections.count++;
            continue;
        }
        put_symbol(out, zeros << 4 | 1, value > 0, 1);
        put_held_bits(&out->sink, corrections);
        corrections = (held_bits){0, 0};
        zeros = 0;
    }
    return corrections;
}

/* How many needless runs of 16 zeros a block has room for after its last coefficient. */
INLINE int most_needless_runs(const jpeg_scan *scan, block_outline outline) {
    return scan->is_refining ? 0 : outline.trailing / ZERO_RUN_LENGTH;
}

/* Whether an end-of-block symbol must stand for the rest of the block. */
INLINE int ends_early(block_outline outline, int needless_runs) {
    return outline.trailing > needless_runs * ZERO_RUN_LENGTH;
}

/* Returns the bits that follow the end-of-block symbol. */
INLINE held_bits spell_ac(speller *out, const jpeg_scan *scan, const int16_t *block,
                          block_outline outline, int needless_runs) {
    if (scan->is_refining) return spell_refining_ac(out, scan, block, outline);
    spell_first_ac(out, scan, block, outline.fresh);
    while (needless_runs--)
        put_symbol(out, ZERO_RUN, 0, 0);
    return (held_bits){0, 0};
}

#endif
