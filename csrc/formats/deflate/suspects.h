/* Encoder's choice: the writers that may have written a span, likeliest first. */
#ifndef IFLOW_DEFLATE_SUSPECTS_H
#define IFLOW_DEFLATE_SUSPECTS_H

#include "formats/deflate/writers.h"

enum { MAX_SUSPECTS = 128 };

typedef struct {
    writer writers[MAX_SUSPECTS];
    int count;
} suspect_list;

/* With `fit_header`, the known writers whose effort fits the zlib header's hint, of which there is
 * always one. Without it, all the others. */
void deflate_list_suspects(suspect_list *list, const deflate_span *span, const deflate_plain *plain,
                           int fit_header);

#endif
