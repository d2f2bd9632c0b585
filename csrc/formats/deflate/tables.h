/* Frozen: a dynamic block's table, coded against the one that zlib would write. */
#ifndef IFLOW_DEFLATE_TABLES_H
#define IFLOW_DEFLATE_TABLES_H

#include "entropy/adaptive.h"
#include "formats/deflate/stream.h"

enum { LENGTHS_STAGE, STEPS_STAGE, PRECODE_STAGE, TABLE_STAGES };
enum { LITERAL_COUNT, DISTANCE_COUNT, PRECODE_COUNT, TABLE_COUNTS };
enum { CODE_LENGTH_BITS = 4, STEP_KIND_BITS = 2, TREND_AFTER_MISS = 2 };

/* Starts as zeros, and lasts for a span. */
typedef struct {
    entropy_counter all_same[TABLE_STAGES];
    entropy_counter same_count[TABLE_COUNTS];
    entropy_counter same_length[MAX_CODE_BITS + 1][TREND_AFTER_MISS + 1];
    entropy_counter length_trees[MAX_CODE_BITS + 1][1 << CODE_LENGTH_BITS];
    entropy_counter same_step[PRECODES];
    entropy_counter step_tree[1 << STEP_KIND_BITS];
    entropy_counter precode_trees[MAX_PRECODE_BITS + 1][1 << PRECODE_LENGTH_BITS];
} table_model;

/* Codes a table in either direction, given how often the block's tokens use each symbol. */
iflow_status deflate_code_table(table_model *self, entropy_coder *coder,
                                const int32_t counts[ALL_CODES], code_table *table);

#endif
