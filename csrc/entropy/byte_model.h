/* Frozen: the model of "The general coder" in docs/format/entropy.md. */
#ifndef IFLOW_ENTROPY_BYTE_MODEL_H
#define IFLOW_ENTROPY_BYTE_MODEL_H

#include "entropy/range.h"

typedef struct entropy_byte_model entropy_byte_model;

/* The memory that a model for `count` bytes takes. */
size_t entropy_byte_model_size(size_t count);

/* A model for `count` bytes, or NULL if memory ran out. */
entropy_byte_model *entropy_new_byte_model(size_t count);
void entropy_free_byte_model(entropy_byte_model *self);

/* Codes text[at], which stands in rows of `row` bytes. Returns it. It reads only earlier bytes. */
uint8_t entropy_model_byte(entropy_byte_model *self, entropy_coder *coder, const uint8_t *text,
                           uint32_t at, uint32_t row, int byte);

/* Moves the matches past text[at], which was modelled or plain. */
void entropy_follow_byte(entropy_byte_model *self, const uint8_t *text, uint32_t at);

/* Takes up the text at `next`, after a copy from `distance` bytes back. */
void entropy_follow_copy(entropy_byte_model *self, const uint8_t *text, uint32_t next,
                         uint32_t distance);

#endif
