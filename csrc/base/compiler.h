/* What the kernels ask of the compiler, in each compiler's words. None of it changes a result. */
#ifndef IFLOW_COMPILER_H
#define IFLOW_COMPILER_H

#ifdef _MSC_VER
#define INLINE static __forceinline
#define OUT_OF_LINE static __declspec(noinline)
#else
#define INLINE static inline __attribute__((always_inline, unused))
#define OUT_OF_LINE static __attribute__((noinline))
#endif

/* UNROLLED and ROLLED stand before a loop. A loop only vectorises once the loops inside it are
 * unrolled, and a short one only if it has not been unrolled itself. */
#if defined(_MSC_VER) && !defined(__clang__)
#define UNROLLED
#define ROLLED
#define PREFETCH(address) ((void)(address))
#define PREFETCH_TO_WRITE(address) ((void)(address))
#else
#define UNROLLED _Pragma("GCC unroll 32")
#define ROLLED _Pragma("GCC unroll 1")
#define PREFETCH __builtin_prefetch
#define PREFETCH_TO_WRITE(address) __builtin_prefetch(address, 1)
#endif

#endif
