/* GCC 12 at -O1 writes the first load of `locate` as an offset from null, and then drops the call,
 * unless it is told to keep null checks. Exits with 0 if the call was made. */

#include <stdint.h>

#define ROWS 4
#define LANES 32

typedef struct {
    int32_t origins[ROWS][LANES];
    int16_t levels[LANES];
    int32_t places[ROWS][LANES];
} table;

__attribute__((noinline)) static void locate(table *work) {
    for (int row = 0; row < ROWS; row++)
        for (int lane = 0; lane < LANES; lane++)
            work->places[row][lane] = work->origins[row][lane] - work->levels[lane];
}

int main(void) {
    static table work;
    table *volatile unknown = &work;
    work.origins[0][0] = 1;
    locate(unknown);
    return work.places[0][0] != 1;
}
