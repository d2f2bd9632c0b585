/* The int8 multiply-adds a second that one core reaches with nothing else to do, in G. Usage: peak avx2|avx512 */
#include <stdio.h>
#include <string.h>
#include <time.h>

#define TWELVE(step) step(0) step(1) step(2) step(3) step(4) step(5) step(6) step(7) step(8) step(9) step(10) step(11)
#define VNNI(n) "vpdpbusd %zmm14, %zmm15, %zmm" #n ";"
#define AVX2(n) "vpmaddubsw %ymm14, %ymm15, %ymm13; vpmaddwd %ymm14, %ymm13, %ymm13; vpaddd %ymm13, %ymm" #n ", %ymm" #n ";"

int main(int count, char **arguments) {
    const long rounds = 50000000;
    const int wide = count > 1 && !strcmp(arguments[1], "avx512");
    clock_t started = clock();
    for (long i = 0; wide && i < rounds; i++) __asm__ volatile(TWELVE(VNNI));
    for (long i = 0; !wide && i < rounds; i++) __asm__ volatile(TWELVE(AVX2));
    printf("%.0f\n", rounds * 12.0 * (wide ? 64 : 32) * CLOCKS_PER_SEC / (double)(clock() - started) / 1e9);
    return 0;
}
