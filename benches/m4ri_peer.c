/* Times M4RI's and M4RIE's fastest inverse on a matrix in a .npy file of bytes.
 *
 * Usage: m4ri_peer DEGREE SIZE FILE, where DEGREE is 1 or 8. Prints the seconds that the inverse took, then a
 * checksum of it: the sum of (position + 1) * entry over all entries, row by row, modulo 2^64.
 * Loading is not timed. gfmat never links these libraries; only this program does.
 */
#include <inttypes.h>
#include <m4ri/m4ri.h>
#include <m4rie/m4rie.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define CONWAY_GF256 0x11d

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

static int next_entry(FILE *file) {
    int entry = getc_unlocked(file);
    if (entry == EOF) {
        fputs("the file is too short\n", stderr);
        exit(1);
    }
    return entry;
}

static void invert_bits(FILE *file, int size) {
    mzd_t *matrix = mzd_init(size, size), *inverse = mzd_init(size, size);
    for (int row = 0; row < size; row++)
        for (int col = 0; col < size; col++) mzd_write_bit(matrix, row, col, next_entry(file));
    mzd_set_ui(inverse, 1);
    double start = now();
    mzd_solve_left(matrix, inverse, 0, 0);
    double seconds = now() - start;
    uint64_t sum = 0, position = 0;
    for (int row = 0; row < size; row++)
        for (int col = 0; col < size; col++) sum += ++position * mzd_read_bit(inverse, row, col);
    printf("%f %" PRIu64 "\n", seconds, sum);
}

static void invert_bytes(FILE *file, int size) {
    mzed_t *joined = mzed_init(gf2e_init(CONWAY_GF256), size, 2 * size);
    for (int row = 0; row < size; row++) {
        for (int col = 0; col < size; col++) mzed_write_elem(joined, row, col, next_entry(file));
        mzed_write_elem(joined, row, size + row, 1);
    }
    double start = now();
    mzed_echelonize(joined, 1);
    double seconds = now() - start;
    uint64_t sum = 0, position = 0;
    for (int row = 0; row < size; row++)
        for (int col = 0; col < size; col++) sum += ++position * mzed_read_elem(joined, row, size + col);
    printf("%f %" PRIu64 "\n", seconds, sum);
}

int main(int argc, char **argv) {
    FILE *file = argc == 4 ? fopen(argv[3], "rb") : NULL;
    int size = file ? atoi(argv[2]) : 0;
    /* The entries are the last bytes of the file. */
    if (!file || fseek(file, -(long)size * size, SEEK_END) != 0) {
        fputs("usage: m4ri_peer DEGREE SIZE FILE\n", stderr);
        return 2;
    }
    (atoi(argv[1]) == 1 ? invert_bits : invert_bytes)(file, size);
    return 0;
}
