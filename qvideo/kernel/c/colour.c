/* Colour. The width is even and at least BLOCK; a row's last block overlaps the one before it.
 *
 * `shift_x` and `shift_y` are log2 of how many pixels share a chroma sample, across and down.
 */
#include "planes.h"
#ifdef KERNEL

enum { FULL = 0, HALVED = 1 };   /* values of a shift */
enum { COLUMNS = CHANNELS + 1 }; /* of a matrix: a weight for each channel, and then a constant */
enum { ROWS_AHEAD = 2 };

INLINE __m256 dot(const __m256 *row, const __m256 *v) {
    __m256 sum = _mm256_fmadd_ps(row[2], v[2], row[3]);
    sum = _mm256_fmadd_ps(row[1], v[1], sum);
    return _mm256_fmadd_ps(row[0], v[0], sum);
}

/* The samples for a block of pixels, as two vectors. */
INLINE void load_block(Plane plane, int x, int y, int shift_x, int size, __m256 *left, __m256 *right) {
    const uint8_t *p = at(plane, x >> shift_x, y, size);
    const __m256 v = load_lanes(p, size);
    if (shift_x == HALVED) {
        *left = _mm256_permutevar8x32_ps(v, _mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3));
        *right = _mm256_permutevar8x32_ps(v, _mm256_setr_epi32(4, 4, 5, 5, 6, 6, 7, 7));
    } else {
        *left = v;
        *right = load_lanes(p + LANES * size, size);
    }
}

INLINE void to_rgb(const Plane *in, const Plane *out, int w, int h, int shift_x, int shift_y,
                   const float *matrix, int size, int peak) {
    const Plane yuv[CHANNELS] = {in[0], in[1], in[2]}, rgb[CHANNELS] = {out[0], out[1], out[2]};
    __m256 m[CHANNELS][COLUMNS];
    for (int c = 0; c < CHANNELS; c++)
        for (int k = 0; k < COLUMNS; k++) m[c][k] = ALL(matrix[c * COLUMNS + k]);
    for (int y = 0; y < h; y++)
        for (int block = 0; block < w; block += BLOCK) {
            const int x = smaller(block, w - BLOCK);
            __m256 left[CHANNELS], right[CHANNELS];
            load_block(yuv[0], x, y, FULL, size, &left[0], &right[0]);
            for (int c = 1; c < CHANNELS; c++)
                load_block(yuv[c], x, y >> shift_y, shift_x, size, &left[c], &right[c]);
            for (int c = 0; c < CHANNELS; c++)
                store(at(rgb[c], x, y, size), dot(m[c], left), dot(m[c], right), BLOCK, size, peak);
        }
}

AVX2 void qv_to_rgb(const Plane *yuv, const Plane *rgb, int w, int h, int shift_x, int shift_y,
                    const float *m, int size, int peak) {
    if (shift_x == HALVED && size == WIDE) to_rgb(yuv, rgb, w, h, HALVED, shift_y, m, WIDE, peak);
    else if (shift_x == HALVED) to_rgb(yuv, rgb, w, h, HALVED, shift_y, m, NARROW, peak);
    else if (size == WIDE) to_rgb(yuv, rgb, w, h, FULL, shift_y, m, WIDE, peak);
    else to_rgb(yuv, rgb, w, h, FULL, shift_y, m, NARROW, peak);
}

/* Chroma is half as wide, and perhaps half as high: the mean of the pixels that it covers. */
INLINE void to_yuv(const Plane *in, const Plane *out, int w, int h, int shift_y, const float *matrix,
                   int size_in, int size_out, int peak) {
    const Plane rgb[CHANNELS] = {in[0], in[1], in[2]}, yuv[CHANNELS] = {out[0], out[1], out[2]};
    const int rows = 1 << shift_y, covered = rows << HALVED;
    __m256 m[CHANNELS][COLUMNS];
    for (int c = 0; c < CHANNELS; c++)
        for (int k = 0; k < COLUMNS; k++) {
            const float entry = matrix[c * COLUMNS + k];
            const bool weighs_a_sum = c > 0 && k < CHANNELS;
            m[c][k] = ALL(weighs_a_sum ? entry / covered : entry);
        }
    for (int y = 0; y < h; y += rows)
        for (int block = 0; block < w; block += BLOCK) {
            const int x = smaller(block, w - BLOCK);
            __m256 left[CHANNELS], right[CHANNELS], sum[CHANNELS] = {ALL(0), ALL(0), ALL(0)};
            for (int row = y; row < y + rows; row++) {
                for (int c = 0; c < CHANNELS; c++) {
                    /* Two rows at once defeat the processor's own prefetching. */
                    FETCH(at(rgb[c], x, row + ROWS_AHEAD, size_in));
                    load_block(rgb[c], x, row, FULL, size_in, &left[c], &right[c]);
                    sum[c] += _mm256_shuffle_ps(left[c], right[c], EVENS) +
                              _mm256_shuffle_ps(left[c], right[c], ODDS);
                }
                FETCH(at(yuv[0], x, row + ROWS_AHEAD, size_out));
                store(at(yuv[0], x, row, size_out), dot(m[0], left), dot(m[0], right), BLOCK, size_out, peak);
            }
            for (int c = 1; c < CHANNELS; c++) {
                const __m256d pairs = _mm256_castps_pd(dot(m[c], sum));
                const __m256 v = _mm256_castpd_ps(_mm256_permute4x64_pd(pairs, SWAP_MIDDLE));
                store(at(yuv[c], x >> HALVED, y >> shift_y, size_out), v, v, LANES, size_out, peak);
            }
        }
}

AVX2 void qv_to_yuv(const Plane *rgb, const Plane *yuv, int w, int h, int shift_y, const float *m,
                    int size_in, int size_out, int peak) {
    if (shift_y == HALVED && size_in == NARROW && size_out == NARROW)
        to_yuv(rgb, yuv, w, h, HALVED, m, NARROW, NARROW, peak);
    else if (shift_y == HALVED && size_in == WIDE)
        to_yuv(rgb, yuv, w, h, HALVED, m, WIDE, size_out, peak);
    else
        to_yuv(rgb, yuv, w, h, shift_y, m, size_in, size_out, peak);
}

#endif
