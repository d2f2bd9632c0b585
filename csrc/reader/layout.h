/* Between samples and the levels that models code: "Layout" in docs/format/README.md. */
#ifndef IFLOW_READER_LAYOUT_H
#define IFLOW_READER_LAYOUT_H

#include "reader/header.h"
#include "reader/packed.h"

enum { READER_PALETTE_SIZE = 256 };

typedef struct {
    uint8_t colours[READER_PALETTE_SIZE][4]; /* RGBA */
} reader_palette;

/* The channels that a segment codes. */
typedef enum { READER_ALL, READER_COLOUR, READER_ALPHA } reader_groups;

typedef enum {
    READER_IDENTITY,
    READER_LINEAR,
    READER_SCALED,
    READER_REPEATED,
    READER_TABLE
} reader_spacing;

/* The colour channels, or alpha. */
typedef struct {
    /* As the file has them. */
    reader_spacing spacing;
    int first, step, top; /* `top` is set for every spacing once the layout is prepared */
    int bits;
    reader_packed table;

    /* Once prepared. */
    int first_channel, channels; /* in a pixel */
    int coded;                   /* how many channels a segment has for them */
    uint16_t *samples;           /* for each level, ascending; NULL for a colour list */
} reader_levels;

typedef struct {
    reader_levels colour, alpha;
    bool is_grey, has_list, is_list_plain;
    reader_packed packed_list;

    /* Once prepared. */
    uint8_t list[READER_PALETTE_SIZE][READER_MAX_CHANNELS];

} reader_layout;

/* Reads the fields, and unpacks none. */
bool reader_take_layout(reader_cursor *cursor, int version, const reader_header *header,
                        reader_layout *layout);

/* Unpacks the tables. */
bool reader_prepare_layout(reader_context *context, reader_layout *layout,
                           const reader_header *header);

void reader_layout_free(reader_context *context, reader_layout *layout);

/* How many channels a segment of those groups has, and the highest level in any of them. */
int reader_groups_channels(const reader_layout *layout, reader_groups groups);
int reader_groups_top(const reader_layout *layout, reader_groups groups);

/* Returns whether a segment of those groups has a palette, and if so sets it. `indexed` is the
 * colour of each sample in a frame of indices, and otherwise NULL. */
bool reader_groups_palette(const reader_layout *layout, reader_groups groups,
                           const reader_palette *indexed, reader_palette *palette);

#endif
