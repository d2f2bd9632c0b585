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
#define SAVES_ZMM                                                                                  \
    (SAVES_YMM | BIT(5) | BIT(6) |                                                                 \
     BIT(7)) /* and the masks, the upper 256 bits, registers 16 to 31 */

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

int simd_supported(int variant) {
    if (variant == SIMD_SCALAR) return 1;
    if (ask_cpu(0, 0).eax < 7 || !(ask_cpu(1, 0).ecx & LEAF1_ECX_OSXSAVE)) return 0;
    const uint32_t saved = saved_registers();
    const registers leaf7 = ask_cpu(7, 0);
    if (!has_all(saved, SAVES_YMM) || !has_all(leaf7.ebx, LEAF7_EBX_AVX2 | LEAF7_EBX_BMI2))
        return 0;
#if defined(IFLOW_VNNI_BY_AVX512)
    if (variant == SIMD_AVXVNNI) variant = SIMD_AVX512;
#elif defined(SIMD_HAS_AVXVNNI)
    if (variant == SIMD_AVXVNNI)
        return leaf7.eax >= 1 && has_all(ask_cpu(7, 1).eax, LEAF7_1_EAX_AVXVNNI);
#endif
    /* macOS only starts to save these registers once a thread has used them, so it is left with
     * AVX2. */
    if (variant == SIMD_AVX512)
        return has_all(saved, SAVES_ZMM) && has_all(leaf7.ecx, LEAF7_ECX_AVX512VNNI) &&
               has_all(leaf7.ebx, LEAF7_EBX_AVX512F | LEAF7_EBX_AVX512DQ | LEAF7_EBX_AVX512BW |
                                      LEAF7_EBX_AVX512VL);
    return variant == SIMD_AVX2;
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
    return !sysctlbyname("hw.optional.arm.FEAT_DotProd", &answer, &size, NULL, 0) && answer;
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
#else
int simd_supported(int variant) {
    return variant == SIMD_SCALAR;
}
#endif
