/* Holds `pair_up` and `compand_pairs` of the instruction set whose header is SIMD_HEADER to the
 * functions of base/fixmath.h, for every value in every place. It prints how many values it tried,
 * or which value differs. */
#include <stdio.h>

#include SIMD_HEADER

enum { REACH = 8191, FARTHEST = 1 << 18, QUAD = 4 };

/* The places get values that differ in size and in sign. */
static int32_t value_at(int32_t x, int place, int lane) {
    const int32_t value = x + 37 * place + lane;
    return place % 2 ? -value : value;
}

/* Whether all is right for the values around x. */
KERNEL int holds_around(int32_t x) {
    int32_t values[QUAD][WIDTH];
    for (int place = 0; place < QUAD; place++)
        for (int lane = 0; lane < WIDTH; lane++)
            values[place][lane] = value_at(x, place, lane);
    const vector first = pair_up(load(values[0]), load(values[1]), REACH);
    const vector second = pair_up(load(values[2]), load(values[3]), REACH);
    int32_t pairs[2][WIDTH];
    int32_t quads[WIDTH];
    store(pairs[0], first);
    store(pairs[1], second);
    store(quads, compand_pairs(first, second));
    for (int place = 0; place < QUAD; place++)
        for (int lane = 0; lane < WIDTH; lane++) {
            const int32_t limited = limit(values[place][lane], REACH);
            const int32_t half = (int16_t)(pairs[place / 2][lane] >> 16 * (place % 2));
            const int32_t byte = (uint8_t)(quads[lane] >> 8 * place);
            if (half != limited || byte != compand(8 * limited) + INPUT_ZERO) return 0;
        }
    return 1;
}

int main(void) {
    int32_t count = 0;
    for (int32_t x = -FARTHEST; x <= FARTHEST; x += magnitude(x) < 2 * REACH ? 1 : 61, count++)
        if (!holds_around(x)) {
            printf("a value near %d differs\n", (int)x);
            return 1;
        }
    printf("%d\n", (int)count);
    return 0;
}
