/* How a piece of work ended. */
#ifndef IFLOW_STATUS_H
#define IFLOW_STATUS_H

/* For Python */
typedef enum {
    IFLOW_OK,
    IFLOW_UNDERFLOW, /* a decoder ran out of input */
    IFLOW_BAD_RANGE, /* the caller's fault */
    IFLOW_NO_MEMORY,
    IFLOW_CORRUPT, /* no encoder writes this input */
    IFLOW_STOPPED  /* by a meter */
} iflow_status;
/* End for Python */

#endif
