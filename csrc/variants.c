#include "variants.h"

#if defined(IFLOW_X86) && defined(_MSC_VER)
#include <intrin.h>

static int x86_supports(int variant) {
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    if (!(basic[2] >> 27 & 1)) return 0; /* the system does not save vector registers */
    unsigned saved = (unsigned)_xgetbv(0), leaf = (unsigned)extended[1];
    if (variant == VARIANT_AVX2) return (saved & 0x06) == 0x06 && (leaf & 0x120) == 0x120;
    return (saved & 0xE6) == 0xE6 && (leaf & 0xC0030120) == 0xC0030120 && (extended[2] >> 11 & 1);
}
#elif defined(IFLOW_X86)
static int x86_supports(int variant) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return 0;
    return variant == VARIANT_AVX2 || (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
                                       __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vnni"));
}
#endif

int variant_supported(int variant) {
#if defined(IFLOW_X86)
    if (variant == VARIANT_AVX2 || variant == VARIANT_AVX512) return x86_supports(variant);
#elif defined(IFLOW_ARM)
    if (variant == VARIANT_NEON) return 1;
#endif
    return variant == VARIANT_SCALAR;
}

const kernel_set *kernels_of(int variant) {
#if defined(IFLOW_X86)
    if (variant == VARIANT_AVX512) return &avx512_kernels;
    if (variant == VARIANT_AVX2) return &avx2_kernels;
#elif defined(IFLOW_ARM)
    if (variant == VARIANT_NEON) return &neon_kernels;
#endif
    (void)variant;
    return &scalar_kernels;
}

iflow_status photo_encode(int variant, const network_spec *spec, const photo_segment *segment, ubcs *stack) {
    return kernels_of(variant)->photo_encode(spec, segment, stack);
}

iflow_status photo_decode(int variant, const network_spec *spec, const photo_segment *segment, ubcs *stack) {
    return kernels_of(variant)->photo_decode(spec, segment, stack);
}

iflow_status photo_trace(int variant, const photo_segment *segment, int every, pixel_trace *traces, size_t *count) {
    return kernels_of(variant)->photo_trace(segment, every, traces, count);
}
