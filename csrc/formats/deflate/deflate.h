/* Rebuilding a deflate stream, bit for bit, from its plain bytes and a short recipe.
 * docs/format/deflate.md has the format, and comments here name its pseudocode in backquotes.
 *
 *   stream --parse.c--> blocks and tokens --recipe.c--> recipe        (with the plain bytes)
 *   recipe --recipe.c--> blocks and tokens --emit.c--> stream         (with the plain bytes)
 *
 * A recipe says where the stream departs from what is predicted, and the predictions behave as
 * common writers do. Any valid stream has a recipe; the predictions only decide its size.
 *
 *             predicted by                       departures coded by
 *   tokens    matcher.c, writers.c               tokens.c, candidates.c
 *   tables    huffman.c                          tables.c
 *   blocks                                       blocks.c
 *
 * describe.c finds the writer that predicts best. A stream is cut into spans, which need nothing of
 * each other but plain bytes, and so can go to different threads. */
#ifndef IFLOW_DEFLATE_H
#define IFLOW_DEFLATE_H

#include "base/buffer.h"
#include "base/status.h"

/* For Python */
enum {
    DEFLATE_HISTORY = 131072,   /* how many plain bytes before a span it needs */
    DEFLATE_FUTURE = 1024,      /* and how many after it */
    DEFLATE_MAX_SPAN = 67108864 /* 2^26 plain bytes */
};

typedef struct deflate_parser deflate_parser;
typedef struct deflate_span deflate_span;

/* Where a span lies. */
typedef struct {
    uint64_t first_bit, bits;
    uint32_t plain_size;
    int is_last; /* then `bits` includes the padding to a whole byte */
} deflate_extent;

/* The span's bytes are [start, end). As much history and future as the stream has must be there,
 * and no more. */
typedef struct {
    const uint8_t *bytes;
    int32_t start, end, size;
    int window_bits; /* from a zlib header; it only guides the encoder */
    int effort;      /* likewise: the header's hint from 0 to 3, or -1 if there is none */
} deflate_plain;

/* For a raw stream, which must outlive the parser. NULL if memory ran out. */
deflate_parser *deflate_parser_new(const uint8_t *stream, size_t size);
void deflate_parser_free(deflate_parser *parser);

/* Goes on in `stream`, which starts `dropped` bytes after the one before, so that a long stream
 * need not be in memory. No byte that is still to be read may be dropped. */
void deflate_parser_move(deflate_parser *parser, const uint8_t *stream, size_t size,
                         size_t dropped);

/* The next span. It ends with the first block that brings it to `tokens` tokens or to `bits` bits,
 * or inside a block at four times as many tokens. `*span` must be freed even after an error. */
iflow_status deflate_parse(deflate_parser *parser, uint32_t tokens, uint64_t bits,
                           deflate_span **span, deflate_extent *extent);
void deflate_span_free(deflate_span *span);

/* Writes the two streams of a span's recipe. `tokens` is left empty if every token was
 * predicted. With `may_presume`, a writer that predicts a sample may be taken to predict the rest.
 * That saves a run of the matcher, but the recipe may then be wrong, which only replaying shows. */
iflow_status deflate_describe(deflate_span *span, const deflate_plain *plain, int may_presume,
                              iflow_buffer *blocks, iflow_buffer *tokens);

/* Writes the span from bit `phase` of the first byte on, with zeros around it, and sets `*bits` to
 * its length. */
iflow_status deflate_replay(const deflate_plain *plain, const uint8_t *blocks, size_t blocks_size,
                            const uint8_t *tokens, size_t tokens_size, int phase, iflow_buffer *out,
                            uint64_t *bits);
/* End for Python */

#endif
