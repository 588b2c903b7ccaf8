/* Colour matrices. `shift_x` and `shift_y` are log2 of how many pixels share a chroma sample, across and
 * down. */
#include "colour420.h"

INLINE int halved(int count) { return (count + 1) / 2; }

INLINE void block_to_rgb(const Rows *rows, ptrdiff_t x, int count, int shift_x, int shift_y,
                         const Floats m[CHANNELS][COLUMNS], int size, int peak) {
    Floats u[HALVES], v[HALVES], rest[CHANNELS][HALVES]; /* all but luma's part */
    if (shift_x == HALVED) {
        u[0] = load_half(rows->u + (x >> HALVED) * size, halved(count), size);
        v[0] = load_half(rows->v + (x >> HALVED) * size, halved(count), size);
    } else {
        load_block(rows->u + x * size, count, size, u);
        load_block(rows->v + x * size, count, size, v);
    }
    UNROLLED for (int c = 0; c < CHANNELS; c++) {
        const Floats first = m[c][3] + m[c][2] * v[0] + m[c][1] * u[0];
        if (shift_x == HALVED) {
            rest[c][0] = PICK(first, first, LOW_TWICE);
            rest[c][1] = PICK(first, first, HIGH_TWICE);
        } else {
            rest[c][0] = first;
            rest[c][1] = m[c][3] + m[c][2] * v[1] + m[c][1] * u[1];
        }
    }
    UNROLLED for (int r = 0; r < 1 << shift_y; r++) {
        Floats luma[HALVES];
        load_block(rows->luma[r] + x * size, count, size, luma);
        UNROLLED for (int c = 0; c < CHANNELS; c++)
            store_block(rows->rgb[r][c] + x * size, rest[c][0] + m[c][0] * luma[0],
                        rest[c][1] + m[c][0] * luma[1], count, size, peak);
    }
}

INLINE void to_rgb(const Plane *yuv, const Plane *rgb, int w, int h, int shift_x, int shift_y,
                   const float *matrix, int size, int peak) {
    Floats m[CHANNELS][COLUMNS];
    for (int c = 0; c < CHANNELS; c++)
        for (int k = 0; k < COLUMNS; k++) m[c][k] = all(matrix[c * COLUMNS + k]);
    const bool is_usual = shift_y == HALVED && size == NARROW && is_from_yuv(matrix);
    for (int y = 0; y < h; y += 1 << shift_y) {
        const Rows rows = rows_at(rgb, yuv, y, h, shift_y);
        const int first = is_usual ? usual_to_rgb(&rows, w, m) : 0;
        FOR_BLOCKS(x, count, w - first,
                   block_to_rgb(&rows, first + x, count, shift_x, shift_y, m, size, peak));
    }
}

INLINE void to_rgb_of_size(const Plane *yuv, const Plane *rgb, int w, int h, int shift_x, int shift_y,
                           const float *m, int size, int peak) {
    if (shift_y == HALVED) to_rgb(yuv, rgb, w, h, HALVED, HALVED, m, size, peak);
    else if (shift_x == HALVED) to_rgb(yuv, rgb, w, h, HALVED, FULL, m, size, peak);
    else to_rgb(yuv, rgb, w, h, FULL, FULL, m, size, peak);
}

/* Chroma is 4:2:0, 4:2:2 or 4:4:4, here and below. */
ENTRY void NAMED(to_rgb)(const Plane *yuv, const Plane *rgb, int w, int h, int shift_x, int shift_y,
                         const float *m, int size, int peak) {
    if (size == WIDE) to_rgb_of_size(yuv, rgb, w, h, shift_x, shift_y, m, WIDE, peak);
    else to_rgb_of_size(yuv, rgb, w, h, shift_x, shift_y, m, NARROW, peak);
}

INLINE Floats dot(const Floats row[COLUMNS], const Floats rgb[CHANNELS][HALVES], int half) {
    return row[3] + row[2] * rgb[2][half] + row[1] * rgb[1][half] + row[0] * rgb[0][half];
}

INLINE void block_to_yuv(const Rows *rows, ptrdiff_t x, int count, int shift_x, int shift_y,
                         const Floats m[CHANNELS][COLUMNS], int size_in, int size_out, int peak) {
    Floats rgb[CHANNELS][HALVES], sums[CHANNELS][HALVES];
    UNROLLED for (int r = 0; r < 1 << shift_y; r++) {
        UNROLLED for (int c = 0; c < CHANNELS; c++) {
            load_block(rows->rgb[r][c] + x * size_in, count, size_in, rgb[c]);
            for (int k = 0; k < HALVES; k++) sums[c][k] = r == 0 ? rgb[c][k] : sums[c][k] + rgb[c][k];
        }
        store_block(rows->luma[r] + x * size_out, dot(m[0], rgb, 0), dot(m[0], rgb, 1), count, size_out,
                    peak);
    }
    if (shift_x == FULL) {
        store_block(rows->u + x * size_out, dot(m[1], sums, 0), dot(m[1], sums, 1), count, size_out, peak);
        store_block(rows->v + x * size_out, dot(m[2], sums, 0), dot(m[2], sums, 1), count, size_out, peak);
        return;
    }
    UNROLLED for (int c = 0; c < CHANNELS; c++) sums[c][0] =
        PICK(sums[c][0], sums[c][1], EVENS) + PICK(sums[c][0], sums[c][1], ODDS);
    uint8_t both[BLOCK * WIDE];
    store_block(both, dot(m[1], sums, 0), dot(m[2], sums, 0), BLOCK, size_out, peak);
    memcpy(rows->u + (x >> HALVED) * size_out, both, (size_t)halved(count) * size_out);
    memcpy(rows->v + (x >> HALVED) * size_out, both + LANES * size_out, (size_t)halved(count) * size_out);
}

/* A chroma sample is the mean of the pixels that it covers. */
INLINE void to_yuv(const Plane *rgb, const Plane *yuv, int w, int h, int shift_x, int shift_y,
                   const float *matrix, int size_in, int size_out, int peak) {
    const int covered = 1 << (shift_x + shift_y);
    Floats m[CHANNELS][COLUMNS];
    for (int c = 0; c < CHANNELS; c++)
        for (int k = 0; k < COLUMNS; k++) {
            const float entry = matrix[c * COLUMNS + k];
            const bool weighs_a_sum = c > 0 && k < CHANNELS;
            m[c][k] = all(weighs_a_sum ? entry / covered : entry);
        }
    const bool is_usual = shift_y == HALVED && size_in == NARROW && size_out == NARROW && is_to_yuv(matrix);
    for (int y = 0; y < h; y += 1 << shift_y) {
        const Rows rows = rows_at(rgb, yuv, y, h, shift_y);
        const int first = is_usual ? usual_to_yuv(&rows, w, matrix) : 0;
        FOR_BLOCKS(x, count, w - first,
                   block_to_yuv(&rows, first + x, count, shift_x, shift_y, m, size_in, size_out, peak));
    }
}

INLINE void to_yuv_of_sizes(const Plane *rgb, const Plane *yuv, int w, int h, int shift_x, int shift_y,
                            const float *m, int size_in, int size_out, int peak) {
    if (shift_y == HALVED) to_yuv(rgb, yuv, w, h, HALVED, HALVED, m, size_in, size_out, peak);
    else if (shift_x == HALVED) to_yuv(rgb, yuv, w, h, HALVED, FULL, m, size_in, size_out, peak);
    else to_yuv(rgb, yuv, w, h, FULL, FULL, m, size_in, size_out, peak);
}

ENTRY void NAMED(to_yuv)(const Plane *rgb, const Plane *yuv, int w, int h, int shift_x, int shift_y,
                         const float *m, int size_in, int size_out, int peak) {
    if (size_in == NARROW && size_out == NARROW)
        to_yuv_of_sizes(rgb, yuv, w, h, shift_x, shift_y, m, NARROW, NARROW, peak);
    else if (size_in == NARROW) to_yuv_of_sizes(rgb, yuv, w, h, shift_x, shift_y, m, NARROW, WIDE, peak);
    else if (size_out == NARROW) to_yuv_of_sizes(rgb, yuv, w, h, shift_x, shift_y, m, WIDE, NARROW, peak);
    else to_yuv_of_sizes(rgb, yuv, w, h, shift_x, shift_y, m, WIDE, WIDE, peak);
}
