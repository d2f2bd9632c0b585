/* Compositing: "Animations" in docs/format/showing.md. */
#ifndef IFLOW_READER_ANIMATION_H
#define IFLOW_READER_ANIMATION_H

#include "reader/document.h"

/* Brings the animation's canvas to a page: on from the one that it shows, or else from the start.
 */
bool reader_play_to(reader_document *document, int page);

#endif
