/* Colour. The width is even and at least 16; a row's last block overlaps the one before it. */
#include "planes.h"
#ifdef KERNEL

INLINE __m256 dot(const __m256 *row, const __m256 *v) {
    return _mm256_fmadd_ps(row[0], v[0], _mm256_fmadd_ps(row[1], v[1], _mm256_fmadd_ps(row[2], v[2], row[3])));
}

INLINE void to_rgb(const Plane *in, const Plane *out, int w, int h, int sx, int sy, const float *matrix,
                   int wide, int peak) {
    const Plane yuv[3] = {in[0], in[1], in[2]}, rgb[3] = {out[0], out[1], out[2]};
    const __m256i low = _mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3), high = _mm256_setr_epi32(4, 4, 5, 5, 6, 6, 7, 7);
    __m256 m[12];
    for (int i = 0; i < 12; i++) m[i] = ALL(matrix[i]);
    for (int y = 0; y < h; y++)
        for (int block = 0; block < w; block += 16) {
            int x = block + 16 > w ? w - 16 : block;
            __m256 a[3], b[3];
            for (int c = 0; c < 3; c++) {
                const uint8_t *p = c ? at(yuv[c], x >> sx, y >> sy, wide) : at(yuv[0], x, y, wide);
                __m256 v = load8(p, wide);
                a[c] = c && sx ? _mm256_permutevar8x32_ps(v, low) : v;
                b[c] = c && sx ? _mm256_permutevar8x32_ps(v, high) : load8(p + (8 << wide), wide);
            }
            for (int c = 0; c < 3; c++)
                store(at(rgb[c], x, y, wide), dot(m + 4 * c, a), dot(m + 4 * c, b), 16, wide, peak);
        }
}

AVX2 void qv_to_rgb(const Plane *yuv, const Plane *rgb, int w, int h, int sx, int sy, const float *m, int wide,
                    int peak) {
    if (sx) wide ? to_rgb(yuv, rgb, w, h, 1, sy, m, 1, peak) : to_rgb(yuv, rgb, w, h, 1, sy, m, 0, peak);
    else wide ? to_rgb(yuv, rgb, w, h, 0, sy, m, 1, peak) : to_rgb(yuv, rgb, w, h, 0, sy, m, 0, peak);
}

/* Chroma is half as wide, and half as high if `sy`: the mean of the pixels that it covers. */
INLINE void to_yuv(const Plane *in, const Plane *out, int w, int h, int sy, const float *matrix, int wide_in,
                   int wide_out, int peak) {
    const Plane rgb[3] = {in[0], in[1], in[2]}, yuv[3] = {out[0], out[1], out[2]};
    __m256 m[12];
    for (int i = 0; i < 12; i++) m[i] = ALL(i < 4 || i % 4 == 3 ? matrix[i] : matrix[i] / (2 << sy));
    for (int y = 0; y < h; y += 1 + sy)
        for (int block = 0; block < w; block += 16) {
            int x = block + 16 > w ? w - 16 : block;
            __m256 a[3], b[3], sum[3] = {ALL(0), ALL(0), ALL(0)};
            for (int row = y; row <= y + sy; row++) {
                for (int c = 0; c < 3; c++) {
                    /* Two rows at once defeat the processor's own prefetching. */
                    FETCH(at(rgb[c], x, row + 2, wide_in));
                    a[c] = load8(at(rgb[c], x, row, wide_in), wide_in);
                    b[c] = load8(at(rgb[c], x + 8, row, wide_in), wide_in);
                    sum[c] += _mm256_shuffle_ps(a[c], b[c], 0x88) + _mm256_shuffle_ps(a[c], b[c], 0xDD);
                }
                FETCH(at(yuv[0], x, row + 2, wide_out));
                store(at(yuv[0], x, row, wide_out), dot(m, a), dot(m, b), 16, wide_out, peak);
            }
            for (int c = 1; c < 3; c++) {
                __m256 v = _mm256_castpd_ps(_mm256_permute4x64_pd(_mm256_castps_pd(dot(m + 4 * c, sum)), 0xD8));
                store(at(yuv[c], x / 2, y >> sy, wide_out), v, v, 8, wide_out, peak);
            }
        }
}

AVX2 void qv_to_yuv(const Plane *rgb, const Plane *yuv, int w, int h, int sy, const float *m, int wide_in,
                    int wide_out, int peak) {
    if (sy && !wide_in && !wide_out) to_yuv(rgb, yuv, w, h, 1, m, 0, 0, peak);
    else if (sy && wide_in) to_yuv(rgb, yuv, w, h, 1, m, 1, wide_out, peak);
    else to_yuv(rgb, yuv, w, h, sy, m, wide_in, wide_out, peak);
}

#endif
