/* Invariants that hold for every input, damaged ones included. The sanitized and fuzzing builds
 * define IFLOW_ASSERTIONS and check them. In every other build they cost nothing, and nothing
 * aborts. */
#ifndef IFLOW_ASSERTION_H
#define IFLOW_ASSERTION_H

#ifdef IFLOW_ASSERTIONS
#undef NDEBUG /* which Python's own flags define */
#include <assert.h>
#define ASSERT(condition) assert(condition)
#else
#define ASSERT(condition) ((void)sizeof(!(condition)))
#endif

#endif
