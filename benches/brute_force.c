/* Tests all 2^25 matrices of 5x5 bits, and prints the invertible ones as `gfmat enumerate` does. */
#include <stdio.h>
#include <string.h>

enum { SIZE = 5, ROW_BYTES = 2 * SIZE + 2, LINE_BYTES = SIZE * ROW_BYTES + 2, LINES = 1024 };

static int is_invertible(unsigned matrix) {
    unsigned rows[SIZE];
    for (int i = 0; i < SIZE; i++) rows[i] = matrix >> SIZE * i & 31;
    for (int i = 0; i < SIZE; i++) {
        unsigned pivot = rows[i] & -rows[i];
        if (!pivot) return 0;
        for (int j = i + 1; j < SIZE; j++) rows[j] ^= rows[j] & pivot ? rows[i] : 0;
    }
    return 1;
}

int main(void) {
    static char spelled[32][ROW_BYTES + 1], text[LINES * LINE_BYTES];
    for (int row = 0; row < 32; row++)
        sprintf(spelled[row], ",[%d,%d,%d,%d,%d]", row & 1, row >> 1 & 1, row >> 2 & 1, row >> 3 & 1, row >> 4 & 1);
    size_t len = 0;
    for (unsigned matrix = 0; matrix < 1u << SIZE * SIZE; matrix++) {
        if (!is_invertible(matrix)) continue;
        for (int i = 0; i < SIZE; i++) memcpy(text + len + i * ROW_BYTES, spelled[matrix >> SIZE * i & 31], ROW_BYTES);
        text[len] = '[';
        len += LINE_BYTES;
        memcpy(text + len - 2, "]\n", 2);
        if (len == sizeof text) len -= fwrite(text, 1, len, stdout);
    }
    return fwrite(text, 1, len, stdout) != len;
}
