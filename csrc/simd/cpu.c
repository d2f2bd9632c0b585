/* Which instruction sets this CPU runs. On x86 a set also needs the operating system to save its
 * registers. */
#define _DARWIN_C_SOURCE /* for sysctl under -std=c11 */
#include "simd/simd.h"

#ifdef SIMD_X86
#ifdef _MSC_VER
#include <intrin.h>
#else
#include <cpuid.h>
#endif

/* Bit positions from Intel's manual, volume 2, under CPUID and XGETBV. */
#define BIT(n) (1u << (n))
#define FEATURE_LEAF 7
#define LEAF1_ECX_OSXSAVE BIT(27)
#define LEAF7_EBX_AVX2 BIT(5)
#define LEAF7_EBX_BMI2 BIT(8)
#define LEAF7_EBX_AVX512F BIT(16)
#define LEAF7_EBX_AVX512DQ BIT(17)
#define LEAF7_EBX_AVX512BW BIT(30)
#define LEAF7_EBX_AVX512VL BIT(31)
#define LEAF7_ECX_AVX512VNNI BIT(11)
#define LEAF7_1_EAX_AVXVNNI BIT(4)
#define SAVES_YMM (BIT(1) | BIT(2)) /* the registers' low and high halves */
/* And the masks, the upper 256 bits, and registers 16 to 31. */
#define SAVES_ZMM (SAVES_YMM | BIT(5) | BIT(6) | BIT(7))

typedef struct {
    uint32_t eax, ebx, ecx, edx;
} registers;

static registers ask_cpu(int leaf, int subleaf) {
    registers answer;
#ifdef _MSC_VER
    int words[4];
    __cpuidex(words, leaf, subleaf);
    answer =
        (registers){(uint32_t)words[0], (uint32_t)words[1], (uint32_t)words[2], (uint32_t)words[3]};
#else
    __cpuid_count(leaf, subleaf, answer.eax, answer.ebx, answer.ecx, answer.edx);
#endif
    return answer;
}

/* Which registers the operating system saves. It may only be asked if OSXSAVE is set. */
static uint32_t saved_registers(void) {
#if defined(_MSC_VER) && !defined(__clang__)
    return (uint32_t)_xgetbv(0);
#else
    uint32_t low, high;
    __asm__("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
#endif
}

static int has_all(uint32_t bits, uint32_t wanted) {
    return (bits & wanted) == wanted;
}

static int runs_avx2(void) {
    if (ask_cpu(0, 0).eax < FEATURE_LEAF) return 0;
    if (!has_all(ask_cpu(1, 0).ecx, LEAF1_ECX_OSXSAVE)) return 0;
    return has_all(saved_registers(), SAVES_YMM) &&
           has_all(ask_cpu(FEATURE_LEAF, 0).ebx, LEAF7_EBX_AVX2 | LEAF7_EBX_BMI2);
}

/* Of a CPU that runs AVX2. macOS only starts to save these registers once a thread has used them,
 * so it is left with AVX2. */
static int runs_avx512(void) {
    const registers features = ask_cpu(FEATURE_LEAF, 0);
    const uint32_t wanted =
        LEAF7_EBX_AVX512F | LEAF7_EBX_AVX512DQ | LEAF7_EBX_AVX512BW | LEAF7_EBX_AVX512VL;
    return has_all(saved_registers(), SAVES_ZMM) && has_all(features.ebx, wanted) &&
           has_all(features.ecx, LEAF7_ECX_AVX512VNNI);
}

/* Of a CPU that runs AVX2. */
static int runs_avxvnni(void) {
#if defined(IFLOW_VNNI_BY_AVX512)
    return runs_avx512();
#elif defined(SIMD_HAS_AVXVNNI)
    const uint32_t last_subleaf = ask_cpu(FEATURE_LEAF, 0).eax;
    return last_subleaf >= 1 && has_all(ask_cpu(FEATURE_LEAF, 1).eax, LEAF7_1_EAX_AVXVNNI);
#else
    return 0;
#endif
}

int simd_supported(int variant) {
    switch (variant) {
    case SIMD_SCALAR:
        return 1;
    case SIMD_AVX2:
        return runs_avx2();
    case SIMD_AVXVNNI:
        return runs_avx2() && runs_avxvnni();
    case SIMD_AVX512:
        return runs_avx2() && runs_avx512();
    default:
        return 0;
    }
}

#elif defined(SIMD_ARM)
/* On ARM only the operating system can tell. */
#if !defined(SIMD_HAS_NEON_DOT)
static int has_dot_product(void) {
    return 0;
}
#elif defined(__linux__)
#include <sys/auxv.h>
static int has_dot_product(void) {
    return (getauxval(AT_HWCAP) & HWCAP_ASIMDDP) != 0;
}
#elif defined(__APPLE__)
#include <sys/sysctl.h>
static int has_dot_product(void) {
    int answer = 0;
    size_t size = sizeof answer;
    const int failed = sysctlbyname("hw.optional.arm.FEAT_DotProd", &answer, &size, NULL, 0);
    return !failed && answer;
}
#elif defined(_WIN32)
#include <windows.h>
static int has_dot_product(void) {
    return IsProcessorFeaturePresent(PF_ARM_V82_DP_INSTRUCTIONS_AVAILABLE) != 0;
}
#else
static int has_dot_product(void) {
    return 0;
}
#endif

int simd_supported(int variant) {
    return variant == SIMD_SCALAR || variant == SIMD_NEON ||
           (variant == SIMD_NEON_DOT && has_dot_product());
}
#elif defined(SIMD_WASM32)
int simd_supported(int variant) {
    return variant == SIMD_WASM;
}
#else
int simd_supported(int variant) {
    return variant == SIMD_SCALAR;
}
#endif
