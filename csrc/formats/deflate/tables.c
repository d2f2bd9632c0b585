/* Frozen: a dynamic block's table against zlib's. There are three stages, each predicted from the
 * true one before it: the code lengths, their run-length steps, and the precode that the steps are
 * written in. A stage that is all as predicted costs one decision. */
#include "formats/deflate/model.h"

static int code_count(entropy_coder *coder, entropy_counter *same, int predicted, int least,
                      int bits, int count) {
    if (entropy_counted(coder, same, count == predicted)) return predicted;
    return least + (int)entropy_plain_bits(coder, bits, (uint32_t)(count - least));
}

static int used(const uint8_t *lengths, int most, int least) {
    while (most > least && !lengths[most - 1])
        most--;
    return most;
}

static void code_lengths(table_model *self, entropy_coder *coder, const int32_t *counts,
                         code_table *table) {
    uint8_t predicted[ALL_CODES], *lengths = table->lengths;
    deflate_predict_lengths(counts, LITERAL_CODES, MAX_CODE_BITS, predicted);
    deflate_predict_lengths(counts + LITERAL_CODES, DISTANCE_CODES, MAX_CODE_BITS,
                            predicted + LITERAL_CODES);
    int all_same =
        entropy_counted(coder, &self->as_zlib[0], !memcmp(predicted, lengths, ALL_CODES));
    for (int i = 0, trend = 0; i < ALL_CODES; i++) {
        if (all_same || entropy_counted(coder, &self->same_length[predicted[i]][trend],
                                        lengths[i] == predicted[i]))
            lengths[i] = predicted[i];
        else
            lengths[i] = (uint8_t)entropy_symbol(coder, self->length[predicted[i]], 4, lengths[i]);
        trend = lengths[i] != predicted[i] ? 2 : trend / 2;
    }
    table->literal_count =
        code_count(coder, &self->same_count[0], used(lengths, LITERAL_CODES, 257), 257, 5,
                   table->literal_count);
    table->distance_count =
        code_count(coder, &self->same_count[1], used(lengths + LITERAL_CODES, DISTANCE_CODES, 1), 1,
                   5, table->distance_count);
}

static table_step step_at(const code_table *table, int listed) {
    return deflate_predict_step(table, listed,
                                listed < table->literal_count ? 0 : table->literal_count);
}

static int is_same_step(table_step a, table_step b) {
    return a.symbol == b.symbol && a.count == b.count;
}

static int code_steps(table_model *self, entropy_coder *coder, code_table *table) {
    int all_same = 1, listed = 0, total = table->literal_count + table->distance_count;
    for (int i = 0; i < table->step_count; listed += table->steps[i++].count)
        all_same &= is_same_step(table->steps[i], step_at(table, listed));
    all_same = entropy_counted(coder, &self->as_zlib[1], all_same);
    for (listed = table->step_count = 0; listed < total;) {
        table_step predicted = step_at(table, listed), *step = &table->steps[table->step_count++];
        if (all_same || entropy_counted(coder, &self->same_step[predicted.symbol],
                                        is_same_step(*step, predicted))) {
            *step = predicted;
        } else {
            /* 0 stands for the length itself, and 1 to 3 for the runs. */
            int kind =
                entropy_symbol(coder, self->step, 2, greater(step->symbol - REPEAT_LAST + 1, 0));
            step->symbol = (uint8_t)(kind ? REPEAT_LAST + kind - 1
                                          : table->lengths[listed_code(table, listed)]);
            uint32_t least = (uint32_t)shortest_run(step->symbol);
            step->count = (uint8_t)(least + entropy_plain_bits(coder, run_bits(step->symbol),
                                                               step->count - least));
        }
        listed += step->count;
    }
    return listed == total;
}

static void code_precode(table_model *self, entropy_coder *coder, code_table *table) {
    int32_t counts[PRECODES] = {0};
    uint8_t predicted[PRECODES], in_order[PRECODES], *lengths = table->precode_lengths;
    for (int i = 0; i < table->step_count; i++)
        counts[table->steps[i].symbol]++;
    deflate_predict_lengths(counts, PRECODES, MAX_PRECODE_BITS, predicted);
    int all_same = entropy_counted(coder, &self->as_zlib[2], !memcmp(predicted, lengths, PRECODES));
    for (int i = 0; i < PRECODES; i++)
        lengths[i] =
            all_same ? predicted[i]
                     : (uint8_t)entropy_symbol(coder, self->precode[predicted[i]], 3, lengths[i]);
    for (int i = 0; i < PRECODES; i++)
        in_order[i] = lengths[PRECODE_ORDER[i]];
    table->precode_count = code_count(coder, &self->same_count[2], used(in_order, PRECODES, 4), 4,
                                      4, table->precode_count);
}

int deflate_code_table(table_model *self, entropy_coder *coder, const int32_t counts[ALL_CODES],
                       code_table *table) {
    code_lengths(self, coder, counts, table);
    if (!code_steps(self, coder, table)) return 0;
    code_precode(self, coder, table);
    return 1;
}
