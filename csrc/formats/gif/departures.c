/* Frozen: a frame's codes as departures from the longest match. One walk serves both directions. */
#include <stdlib.h>

#include "entropy/adaptive.h"
#include "formats/gif/table.h"

/* What a writer does next. */
typedef enum {
    EXPECTED, /* the longest match, or the end code once the indices are used up */
    CLEAR,
    SHORTER, /* a start of the longest match */
    OTHER,   /* a string's code or the end code, in plain bits */
    STOP     /* no more codes, and no end code */
} step;

enum {
    STEP_BITS = 2,        /* for the four departures */
    NEARLY_FULL = 4,      /* each of the table's last few sizes is a situation of its own */
    SPARE_CODES = 16,     /* a frame has at most two codes an index, and these */
    SLOT_BITS = 14,       /* so the hash table is at most a quarter full */
    NUMBER_COUNTERS = 32, /* as entropy_number needs */
};

/* The situations that a step is counted in; the first that applies is taken. */
enum { AT_START, AT_END, AFTER_CLEAR, AS_LONG_AS_LAST_RUN, FULL_BEFORE, FILLING_UP };
enum { AFTER_SHORTER = FILLING_UP + NEARLY_FULL, USUAL, SITUATIONS };

struct gif_departures {
    entropy_coder coder;
    entropy_counter departs[SITUATIONS];
    entropy_counter steps[SITUATIONS][1 << STEP_BITS];
    entropy_counter is_single[1];
    entropy_counter shortfalls[NUMBER_COUNTERS];
    entropy_counter is_padded[1];
    uint64_t last_run; /* how many strings came between the last two clears */
};

typedef struct {
    gif_departures *departures; /* NULL for a plain writer */
    const gif_frame *frame;
    gif_reader *reader; /* when describing */
    iflow_buffer *out;  /* when replaying */
    uint32_t pending;   /* bits that do not fill a byte yet */
    int pending_count;
    uint64_t codes; /* so far */
    uint64_t run;   /* strings since the last clear */
    step last_step;
    int was_full; /* the table had no room for the last entry */
    gif_table table;
    /* For each entry, its string's code without the last index, and that index. Where two entries
     * have the same, only the first is found. A slot holds that key and the entry, or 0. */
    uint32_t slots[1 << SLOT_BITS];
    uint16_t path[GIF_MAX_CODES]; /* the code of each start of the longest match */
} walk;

gif_departures *gif_open_departures(const uint8_t *coded, size_t size, iflow_buffer *out) {
    gif_departures *self = calloc(1, sizeof *self);
    if (!self) return NULL;                                                  /* IFLOW_NO_MEMORY */
    self->coder = out ? entropy_encoder(out) : entropy_decoder(coded, size); /* encoder only */
    return self;
}

/* Encoder only. */
void gif_finish_departures(gif_departures *self) {
    entropy_finish(&self->coder);
}

void gif_free_departures(gif_departures *self) {
    free(self);
}

/* The slot that holds the entry for a string and one more index, or the empty one where it would.
 */
INLINE uint32_t *slot_for(walk *self, int code, uint8_t index) {
    const uint32_t key = (uint32_t)code << 8 | index;
    uint32_t place = key * 2654435761u >> (32 - SLOT_BITS);
    while (self->slots[place] && self->slots[place] >> GIF_MAX_BITS != key)
        place = (place + 1) % (1 << SLOT_BITS);
    return &self->slots[place];
}

static void clear_table(walk *self) {
    const int is_used = self->table.next > self->table.clear + 2;
    if (is_used) memset(self->slots, 0, sizeof self->slots);
    gif_clear(&self->table, self->frame->root_bits);
    self->run = 0;
}

/* Adds the entry that is due, if any indices are left. */
static void add_entry(walk *self) {
    gif_table *table = &self->table;
    self->was_full = table->next == GIF_MAX_CODES;
    if (table->done >= self->frame->count) return;
    const int code = gif_add_entry(table);
    if (code == GIF_NO_CODE) return;
    const uint8_t index = self->frame->indices[table->done];
    uint32_t *slot = slot_for(self, table->previous, index);
    if (!*slot) *slot = ((uint32_t)table->previous << 8 | index) << GIF_MAX_BITS | (uint32_t)code;
}

/* Fills `path` and returns the length of the longest match: 0 if no indices are left, or if the
 * next is no root. An entry's code is above that of the string it extends, so the path fits. */
static int find_longest(walk *self) {
    if (self->table.done >= self->frame->count) return 0;
    const uint8_t *indices = self->frame->indices + self->table.done;
    const size_t left = self->frame->count - self->table.done;
    int code = indices[0];
    if (code >= self->table.clear) return 0;
    int length = 0;
    do {
        ASSERT(length < GIF_MAX_CODES);
        self->path[length++] = (uint16_t)code;
        if ((size_t)length == left) break;
        code = (int)(*slot_for(self, code, indices[length]) % GIF_MAX_CODES);
    } while (code);
    return length;
}

static int situation_of(const walk *self, int longest) {
    const int room = GIF_MAX_CODES - self->table.next;
    if (!self->codes) return AT_START;
    if (!longest) return AT_END;
    if (!self->run) return AFTER_CLEAR;
    if (self->run == self->departures->last_run) return AS_LONG_AS_LAST_RUN;
    if (self->was_full) return FULL_BEFORE;
    if (room < NEARLY_FULL) return FILLING_UP + room;
    return self->last_step == SHORTER ? AFTER_SHORTER : USUAL;
}

/* Encoder only: the step that the file's next code is. For SHORTER, `*length` becomes its length.
 */
static step step_in_file(const walk *self, int code, int *length) {
    const gif_table *table = &self->table;
    if (code == table->clear) return CLEAR;
    if (code == (*length ? self->path[*length - 1] : gif_end_code(table))) return EXPECTED;
    for (int shorter = 1; shorter < *length; shorter++)
        if (self->path[shorter - 1] == code) {
            *length = shorter;
            return SHORTER;
        }
    if (code == gif_end_code(table)) return OTHER;
    return *length && code != GIF_NO_CODE && gif_is_string(table, code) ? OTHER : STOP;
}

static step code_step(walk *self, int longest, step taken) {
    gif_departures *all = self->departures;
    const int situation = situation_of(self, longest);
    if (!entropy_counted(&all->coder, &all->departs[situation], taken != EXPECTED)) return EXPECTED;
    const int departure = taken == EXPECTED ? 0 : (int)taken - CLEAR;
    return (step)(CLEAR + entropy_symbol(&all->coder, all->steps[situation], STEP_BITS, departure));
}

/* The length of a shorter match: 1, or the longest less a number. Returns 0 if there is none such.
 */
static int code_shorter(gif_departures *all, int longest, int length) {
    if (longest < 2) return 0;
    if (entropy_counted(&all->coder, all->is_single, length == 1)) return 1;
    const uint32_t said = all->coder.out ? (uint32_t)(longest - 1 - length) : 0;
    const uint32_t shortfall = entropy_number(&all->coder, all->shortfalls, said);
    return shortfall < (uint32_t)longest - 1 ? longest - 1 - (int)shortfall : 0;
}

static void put_bits(walk *self, int value, int count) {
    if (self->reader) { /* encoder only */
        self->reader->position += (uint64_t)count;
    } else {
        self->pending |= (uint32_t)value << self->pending_count;
    }
    for (self->pending_count += count; self->pending_count >= 8; self->pending_count -= 8) {
        if (self->out) buffer_append(self->out, (uint8_t)self->pending);
        self->pending >>= 8;
    }
}

/* Codes the next step, and gives its code, or GIF_NO_CODE for a stop. */
static iflow_status next_code(walk *self, int *code) {
    const gif_table *table = &self->table;
    const int longest = find_longest(self);
    int length = longest;
    step taken = EXPECTED;
    *code = 0;
    if (self->reader) { /* encoder only */
        *code = gif_peek(self->reader, table->bits);
        taken = step_in_file(self, *code, &length);
    }
    if (self->departures)
        taken = code_step(self, longest, taken);
    else if (!self->codes || (longest && self->was_full))
        taken = CLEAR;
    self->last_step = taken;

    if (taken == SHORTER) {
        length = code_shorter(self->departures, longest, length);
        if (!length) return IFLOW_CORRUPT;
    }
    if (taken == OTHER) {
        *code = (int)entropy_plain_bits(&self->departures->coder, table->bits, (uint32_t)*code);
        const int is_string = longest && gif_is_string(table, *code);
        return is_string || *code == gif_end_code(table) ? IFLOW_OK : IFLOW_CORRUPT;
    }
    if (taken == STOP)
        *code = GIF_NO_CODE;
    else if (taken == CLEAR)
        *code = table->clear;
    else
        *code = length ? self->path[length - 1] : gif_end_code(table);
    return IFLOW_OK;
}

/* The bits that fill the last byte, which are nearly always zeros. */
static void code_padding(walk *self) {
    const int count = (8 - self->pending_count) % 8;
    int padding = 0;
    if (self->reader) padding = gif_peek(self->reader, count); /* encoder only */
    if (self->departures && count) {
        entropy_coder *coder = &self->departures->coder;
        if (entropy_counted(coder, self->departures->is_padded, padding != 0))
            padding = (int)entropy_plain_bits(coder, count, (uint32_t)padding);
    }
    put_bits(self, padding, count);
}

static iflow_status walk_codes(walk *self) {
    gif_table *table = &self->table;
    gif_clear(table, self->frame->root_bits);
    for (; self->codes < 2 * (uint64_t)self->frame->count + SPARE_CODES; self->codes++) {
        add_entry(self);
        int code;
        const iflow_status status = next_code(self, &code);
        if (status) return status;
        if (code == GIF_NO_CODE) break;
        put_bits(self, code, table->bits);
        if (code == gif_end_code(table)) break;
        if (code == table->clear) {
            if (self->departures && self->run) self->departures->last_run = self->run;
            clear_table(self);
        } else {
            gif_take_string(table, code);
            self->run++;
        }
    }
    code_padding(self);
    return IFLOW_OK;
}

static iflow_status walk_frame(gif_departures *departures, const gif_frame *frame,
                               gif_reader *reader, iflow_buffer *out) {
    ASSERT(frame->root_bits >= 1 && frame->root_bits < GIF_MAX_BITS);
    walk *self = calloc(1, sizeof *self);
    if (!self) return IFLOW_NO_MEMORY;
    self->departures = departures;
    self->frame = frame;
    self->reader = reader;
    self->out = out;
    const iflow_status status = walk_codes(self);
    free(self);
    return status;
}

/* Encoder only. */
iflow_status gif_describe(gif_departures *self, const gif_frame *frame, const uint8_t *codes,
                          size_t size, size_t *used) {
    gif_reader reader = {codes, size, 0};
    const iflow_status status = walk_frame(self, frame, &reader, NULL);
    *used = (size_t)(reader.position / 8);
    return self->coder.out->failed ? IFLOW_NO_MEMORY : status;
}

iflow_status gif_replay(gif_departures *self, const gif_frame *frame, iflow_buffer *codes) {
    const iflow_status status = walk_frame(self, frame, NULL, codes);
    return codes->failed ? IFLOW_NO_MEMORY : status;
}
