/* Frozen: "Tables" in the format's page. There are three stages, each predicted from the true one
 * before it: the code lengths, their run-length steps, and the precode that the steps are written
 * in. A stage that is all as predicted costs one decision. */
#include "formats/deflate/tables.h"

/* `decode_count`: how many of `most` lengths the header lists. The least that will do is expected,
 * and any other is written as the header has it. */
static int code_count(entropy_coder *coder, entropy_counter *same, const uint8_t *lengths, int most,
                      int least, int bits, int count) {
    int needed = most;
    while (needed > least && lengths[needed - 1] == 0)
        needed--;
    if (entropy_counted(coder, same, count == needed)) return needed;
    return least + (int)entropy_plain_bits(coder, bits, (uint32_t)(count - least));
}

/* Lengths that are not all as predicted are asked about one by one. Misses come in runs, which the
 * trend follows. */
static void code_each_length(table_model *self, entropy_coder *coder, const uint8_t *predicted,
                             uint8_t *lengths) {
    int trend = 0;
    for (int i = 0; i < ALL_CODES; i++) {
        const int guess = predicted[i];
        int length = guess;
        if (!entropy_counted(coder, &self->same_length[guess][trend], lengths[i] == guess))
            length = entropy_symbol(coder, self->length_trees[guess], CODE_LENGTH_BITS, lengths[i]);
        lengths[i] = (uint8_t)length;
        trend = length == guess ? trend / 2 : TREND_AFTER_MISS;
    }
}

/* Stage 1: the lengths of both codes, and how many of each the header lists. */
static void code_lengths(table_model *self, entropy_coder *coder, const int32_t *counts,
                         code_table *table) {
    uint8_t predicted[ALL_CODES];
    deflate_predict_lengths(counts, LITERAL_CODES, MAX_CODE_BITS, predicted);
    deflate_predict_lengths(counts + LITERAL_CODES, DISTANCE_CODES, MAX_CODE_BITS,
                            predicted + LITERAL_CODES);
    uint8_t *lengths = table->lengths;
    const int all_same = memcmp(predicted, lengths, ALL_CODES) == 0;
    if (entropy_counted(coder, &self->all_same[LENGTHS_STAGE], all_same))
        memcpy(lengths, predicted, ALL_CODES);
    else
        code_each_length(self, coder, predicted, lengths);

    table->literal_count =
        code_count(coder, &self->same_count[LITERAL_COUNT], lengths, LITERAL_CODES,
                   LEAST_LITERAL_COUNT, LITERAL_COUNT_BITS, table->literal_count);
    table->distance_count = code_count(
        coder, &self->same_count[DISTANCE_COUNT], lengths + LITERAL_CODES, DISTANCE_CODES,
        LEAST_DISTANCE_COUNT, DISTANCE_COUNT_BITS, table->distance_count);
}

/* `predict_step`: zlib's step from the `listed`th length on. Its runs stay within the literals or
 * the distances. A run's first length is written out unless it is 0, and what is too short for a
 * run goes singly. */
static table_step predict_step(const code_table *table, int listed) {
    const int in_literals = listed < table->literal_count;
    const int first = in_literals ? 0 : table->literal_count;
    const int stop = table->literal_count + (in_literals ? 0 : table->distance_count);
    const uint8_t *at = table->lengths + listed_code(table, listed);
    const uint8_t length = *at;
    const int most = lesser(stop - listed, longest_run(MANY_ZEROS));
    int run = 1;
    while (run < most && at[run] == length)
        run++;

    const table_step single = {length, 1};
    if (run < shortest_run(REPEAT_LAST)) return single;
    if (length == 0)
        return (table_step){run > longest_run(FEW_ZEROS) ? MANY_ZEROS : FEW_ZEROS, (uint8_t)run};
    if (listed == first || at[-1] != length) return single;
    return (table_step){REPEAT_LAST, (uint8_t)lesser(run, longest_run(REPEAT_LAST))};
}

/* Encoder only: a decoder's answer is ignored. */
static int is_same_step(table_step a, table_step b) {
    return a.symbol == b.symbol && a.count == b.count;
}

/* Encoder only: whether the table's steps are all zlib's. A decoder's table has none yet. */
static int has_predicted_steps(const code_table *table) {
    int listed = 0;
    for (int i = 0; i < table->step_count; i++) {
        if (!is_same_step(table->steps[i], predict_step(table, listed))) return 0;
        listed += table->steps[i].count;
    }
    return 1;
}

/* A step that was not predicted. Its kind is 0 for the `length` itself, and 1 to 3 for the runs. */
static table_step code_missed_step(table_model *self, entropy_coder *coder, int length,
                                   table_step step) {
    const int true_kind = greater(step.symbol - REPEAT_LAST + 1, 0);
    const int kind = entropy_symbol(coder, self->step_tree, STEP_KIND_BITS, true_kind);
    const int symbol = kind == 0 ? length : REPEAT_LAST + kind - 1;
    const uint32_t least = (uint32_t)shortest_run(symbol);
    const uint32_t count = least + entropy_plain_bits(coder, run_bits(symbol), step.count - least);
    return (table_step){(uint8_t)symbol, (uint8_t)count};
}

/* Stage 2: steps until the listed lengths are covered. A last run that overshoots is refused. */
static iflow_status code_steps(table_model *self, entropy_coder *coder, code_table *table) {
    const int all_same =
        entropy_counted(coder, &self->all_same[STEPS_STAGE], has_predicted_steps(table));
    const int total = table->literal_count + table->distance_count;
    int listed = 0;
    table->step_count = 0;
    while (listed < total) {
        ASSERT(table->step_count < ALL_CODES); /* each step covers at least one length */
        const table_step truth = table->steps[table->step_count];
        table_step step = predict_step(table, listed);
        if (!all_same) {
            const int length = table->lengths[listed_code(table, listed)];
            if (!entropy_counted(coder, &self->same_step[step.symbol], is_same_step(truth, step)))
                step = code_missed_step(self, coder, length, truth);
        }
        table->steps[table->step_count++] = step;
        listed += step.count;
    }
    return listed == total ? IFLOW_OK : IFLOW_CORRUPT;
}

/* Stage 3: the precode's lengths, and how many of them the header lists. */
static void code_precode(table_model *self, entropy_coder *coder, code_table *table) {
    int32_t counts[PRECODES] = {0};
    for (int i = 0; i < table->step_count; i++)
        counts[table->steps[i].symbol]++;
    uint8_t predicted[PRECODES];
    deflate_predict_lengths(counts, PRECODES, MAX_PRECODE_BITS, predicted);

    uint8_t *lengths = table->precode_lengths;
    const int all_same = memcmp(predicted, lengths, PRECODES) == 0;
    if (entropy_counted(coder, &self->all_same[PRECODE_STAGE], all_same)) {
        memcpy(lengths, predicted, PRECODES);
    } else {
        for (int i = 0; i < PRECODES; i++)
            lengths[i] = (uint8_t)entropy_symbol(coder, self->precode_trees[predicted[i]],
                                                 PRECODE_LENGTH_BITS, lengths[i]);
    }

    uint8_t in_order[PRECODES];
    for (int i = 0; i < PRECODES; i++)
        in_order[i] = lengths[PRECODE_ORDER[i]];
    table->precode_count =
        code_count(coder, &self->same_count[PRECODE_COUNT], in_order, PRECODES, LEAST_PRECODE_COUNT,
                   PRECODE_COUNT_BITS, table->precode_count);
}

iflow_status deflate_code_table(table_model *self, entropy_coder *coder,
                                const int32_t counts[ALL_CODES], code_table *table) {
    code_lengths(self, coder, counts, table);
    const iflow_status status = code_steps(self, coder, table);
    if (status == IFLOW_OK) code_precode(self, coder, table);
    return status;
}
