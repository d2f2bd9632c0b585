/* What a viewer shows of a page of a series: "Showing" in docs/format/series.md. */
#ifndef IFLOW_READER_SHOW_SERIES_H
#define IFLOW_READER_SHOW_SERIES_H

#include "reader/assembly.h"

/* How the pages of a part's series are shown, once their channels are chosen. It may be refused.
 * Samples that are not plain have a white of 0. */
reader_page reader_page_of_series(const reader_listed_part *part);

/* Fills a window on a page that is shown. Plain samples are scaled so that white becomes `white`.
 */
bool reader_show_assembled(reader_assembly *assembly, int64_t number, int white,
                           const reader_window *out);

#endif
