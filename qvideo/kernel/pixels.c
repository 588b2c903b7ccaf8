/* The per-pixel loops in AVX2. native.py calls them through ctypes, so no Python header is needed.
 *
 * A plane is a pointer and a row stride in bytes. `wide` is 0 for 8-bit samples and 1 for 16-bit ones.
 * Each exported function branches on such flags once, into an inlined body that has them as constants.
 */
#if defined(__x86_64__) && defined(__GNUC__)

#include <immintrin.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define AVX2 __attribute__((target("avx2,fma")))
#define INLINE static inline __attribute__((always_inline)) AVX2
#define ALL _mm256_set1_ps

typedef struct {
    uint8_t *data;
    ptrdiff_t stride;
} Plane;

enum { BLACK, MIRROR, WRAP, CLAMP };

int qv_usable(void) { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }

INLINE uint8_t *at(Plane p, int x, int y, int wide) { return p.data + y * p.stride + ((ptrdiff_t)x << wide); }

INLINE int sample(const uint8_t *row, int x, int wide) { return wide ? ((const uint16_t *)row)[x] : row[x]; }

INLINE __m256 load8(const uint8_t *p, int wide) {
    return _mm256_cvtepi32_ps(wide ? _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)p))
                                   : _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)p)));
}

/* Round, clip to 0..peak and store the first `count` (8 or 16) of a's and b's values. */
INLINE void store(uint8_t *p, __m256 a, __m256 b, int count, int wide, int peak) {
    __m256i x = _mm256_cvtps_epi32(a), y = _mm256_cvtps_epi32(b);
    if (wide) {
        __m256i v = _mm256_permute4x64_epi64(_mm256_packus_epi32(x, y), 0xD8);
        v = _mm256_min_epu16(v, _mm256_set1_epi16((short)peak));
        if (count == 16) _mm256_storeu_si256((__m256i *)p, v);
        else _mm_storeu_si128((__m128i *)p, _mm256_castsi256_si128(v));
    } else {
        __m256i v = _mm256_packs_epi32(x, y);
        v = _mm256_permutevar8x32_epi32(_mm256_packus_epi16(v, v), _mm256_setr_epi32(0, 4, 1, 5, 0, 0, 0, 0));
        if (count == 16) _mm_storeu_si128((__m128i *)p, _mm256_castsi256_si128(v));
        else _mm_storel_epi64((__m128i *)p, _mm256_castsi256_si128(v));
    }
}

/* ---- Colour. The width is even and at least 16; a row's last block overlaps the one before it. ---- */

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
                    a[c] = load8(at(rgb[c], x, row, wide_in), wide_in);
                    b[c] = load8(at(rgb[c], x + 8, row, wide_in), wide_in);
                    sum[c] += _mm256_shuffle_ps(a[c], b[c], 0x88) + _mm256_shuffle_ps(a[c], b[c], 0xDD);
                }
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

/* ---- Bilinear warp ----
 *
 * A gather is the dearest step. So the source is first copied with each sample paired with the one below
 * it, which puts a pixel's four taps side by side: one gather at 8 bits, two at 16. The copy has a border
 * of what lies beyond the edge, so no tap needs a bounds check. It is (w + 3) x (h + 2) pairs.
 */

INLINE void pair_rows(Plane src, int w, int h, int edge, uint8_t *pairs, const uint8_t *zeros, int wide) {
    const ptrdiff_t size = 2 << wide;
    for (int y = -1; y <= h; y++) {
        const uint8_t *rows[2];
        for (int k = 0; k < 2; k++) {
            int r = y + k, beyond = r < 0 || r >= h;
            if (beyond) r = edge == WRAP ? (r + h) % h : r < 0 ? 0 : h - 1;
            rows[k] = beyond && edge == BLACK ? zeros : at(src, 0, r, wide);
        }
        const uint8_t *restrict top = rows[0], *restrict bottom = rows[1];
        uint8_t *restrict out = pairs + ((ptrdiff_t)(y + 1) * (w + 3) + 1) * size;
        for (int x = 0; x < w; x++) {
            if (wide) ((uint32_t *)out)[x] = sample(top, x, 1) | (uint32_t)sample(bottom, x, 1) << 16;
            else ((uint16_t *)out)[x] = (uint16_t)(top[x] | bottom[x] << 8);
        }
        memset(out - size, 0, size);
        memset(out + w * size, 0, 2 * size);
        if (edge != BLACK) {
            memcpy(out - size, out + (edge == WRAP ? w - 1 : 0) * size, size);
            memcpy(out + w * size, out + (edge == WRAP ? 0 : w - 1) * size, size);
        }
    }
}

/* Bring a coordinate of the bordered copy, where the picture spans 0.5 .. n + 0.5, into 0 .. n + 1. */
INLINE __m256 fold(__m256 v, float n, int edge) {
    if (edge == MIRROR || edge == WRAP) {
        float period = edge == MIRROR ? 2 * n : n, middle = edge == MIRROR ? 0.5f : (n + 1) / 2;
        v -= ALL(middle);
        v = _mm256_fnmadd_ps(_mm256_round_ps(v * ALL(1 / period), 8), ALL(period), v);
        v = (edge == MIRROR ? _mm256_andnot_ps(ALL(-0.0f), v) : v) + ALL(middle);
    }
    return _mm256_min_ps(_mm256_max_ps(v, ALL(0)), ALL(n + 1)); /* a NaN becomes 0 */
}

INLINE __m256 lerp(__m256 a, __m256 b, __m256 t) { return _mm256_fmadd_ps(b - a, t, a); }

INLINE __m256 field(__m256i v, int shift, int mask) {
    return _mm256_cvtepi32_ps(_mm256_and_si256(_mm256_srli_epi32(v, shift), _mm256_set1_epi32(mask)));
}

enum { TILE_W = 128, TILE_H = 16 }; /* at any angle, a tile's source stays in the first-level cache */

/* One row of a tile, in three short loops: a long one would leave the processor waiting on its gather. */
INLINE void warp_run(const uint8_t *pairs, int w, int h, const double *m, int x0, int y, int count, uint8_t *out,
                     int edge, int wide) {
    __m256 across[TILE_W / 8], down[TILE_W / 8];
    int32_t index[TILE_W] __attribute__((aligned(32)));
    uint32_t taps[2 * TILE_W] __attribute__((aligned(32)));
    const __m256 u0 = ALL(m[0] * x0 + m[1] * y + m[2] + 1), v0 = ALL(m[3] * x0 + m[4] * y + m[5] + 1);
    const __m256 du = ALL(m[0]), dv = ALL(m[3]);
    __m256 x = _mm256_setr_ps(0, 1, 2, 3, 4, 5, 6, 7);
    for (int i = 0; i < count / 8; i++, x += ALL(8)) {
        __m256 u = fold(_mm256_fmadd_ps(x, du, u0), w, edge), v = fold(_mm256_fmadd_ps(x, dv, v0), h, edge);
        __m256i column = _mm256_cvttps_epi32(u), row = _mm256_cvttps_epi32(v);
        across[i] = u - _mm256_cvtepi32_ps(column);
        down[i] = v - _mm256_cvtepi32_ps(row);
        ((__m256i *)index)[i] = _mm256_add_epi32(_mm256_madd_epi16(row, _mm256_set1_epi32(w + 3)), column);
    }
    /* Plain loads: the gather instruction is slower on AMD, and on Intel since its microcode update. */
#pragma GCC unroll 8
    for (int i = 0; i < count; i++) {
        memcpy(taps + (i << wide), pairs + ((ptrdiff_t)index[i] << (1 + wide)), 4 << wide);
        __asm__("" ::: "memory"); /* keeps the compiler from making a gather of it */
    }
    for (int i = 0; i < count / 8; i += 2) {
        __m256 result[2];
        for (int k = 0; k < 2; k++) {
            __m256 upper, lower, t = across[i + k];
            if (wide) {
                __m256 a = ((__m256 *)taps)[2 * (i + k)], b = ((__m256 *)taps)[2 * (i + k) + 1];
                __m256i left = _mm256_permute4x64_epi64(_mm256_castps_si256(_mm256_shuffle_ps(a, b, 0x88)), 0xD8);
                __m256i right = _mm256_permute4x64_epi64(_mm256_castps_si256(_mm256_shuffle_ps(a, b, 0xDD)), 0xD8);
                upper = lerp(field(left, 0, 0xFFFF), field(right, 0, 0xFFFF), t);
                lower = lerp(field(left, 16, 0xFFFF), field(right, 16, 0xFFFF), t);
            } else {
                __m256i four = ((__m256i *)taps)[i + k];
                upper = lerp(field(four, 0, 0xFF), field(four, 16, 0xFF), t);
                lower = lerp(field(four, 8, 0xFF), field(four, 24, 0xFF), t);
            }
            result[k] = lerp(upper, lower, down[i + k]);
        }
        store(out + (8 * i << wide), result[0], result[1], 16, wide, 0xFFFF);
    }
}

INLINE void warp(const uint8_t *pairs, int w, int h, Plane dst, const double *m, int edge, int wide) {
    for (int y0 = 0; y0 < h; y0 += TILE_H)
        for (int x0 = 0; x0 < w; x0 += TILE_W) {
            int rows = h - y0 < TILE_H ? h - y0 : TILE_H, count = w - x0 < TILE_W ? w - x0 : TILE_W;
            double x = x0 + TILE_W / 2, y = y0 + TILE_H / 2;
            /* How far the tile's middle is from the picture's, and how far the tile reaches from there. */
            double far_u = fabs(m[0] * x + m[1] * y + m[2] - (w - 1) / 2.0);
            double far_v = fabs(m[3] * x + m[4] * y + m[5] - (h - 1) / 2.0);
            double reach_u = (fabs(m[0]) * TILE_W + fabs(m[1]) * TILE_H) / 2 + 1;
            double reach_v = (fabs(m[3]) * TILE_W + fabs(m[4]) * TILE_H) / 2 + 1;
            int inside = far_u + reach_u < w / 2.0 && far_v + reach_v < h / 2.0;
            int empty = edge == BLACK && (far_u - reach_u > w / 2.0 || far_v - reach_v > h / 2.0);
            for (int row = y0; row < y0 + rows; row++) {
                uint8_t spare[2 * TILE_W], *out = at(dst, x0, row, wide), *to = count % 16 ? spare : out;
                int whole = (count + 15) & ~15;
                if (empty) memset(to, 0, (size_t)count << wide);
                else if (inside || edge == BLACK || edge == CLAMP) warp_run(pairs, w, h, m, x0, row, whole, to, CLAMP, wide);
                else if (edge == MIRROR) warp_run(pairs, w, h, m, x0, row, whole, to, MIRROR, wide);
                else warp_run(pairs, w, h, m, x0, row, whole, to, WRAP, wide);
                if (to != out) memcpy(out, to, (size_t)count << wide);
            }
        }
}

/* `m` (2 x 3) maps an output pixel to its place in the source. Both sides are at most 32,000 long.
 * `scratch` holds 2 (w + 3)(h + 3) samples. */
AVX2 void qv_warp(const Plane *planes, int w, int h, const double *m, int edge, uint8_t *scratch, int wide) {
    uint8_t *pairs = scratch + (ptrdiff_t)(w + 3) * (2 << wide);
    memset(scratch, 0, (size_t)w << wide);
    if (wide) {
        pair_rows(planes[0], w, h, edge, pairs, scratch, 1);
        warp(pairs, w, h, planes[1], m, edge, 1);
    } else {
        pair_rows(planes[0], w, h, edge, pairs, scratch, 0);
        warp(pairs, w, h, planes[1], m, edge, 0);
    }
}

/* ---- Statistics, in whole numbers, so that no order of summing changes them ---- */

INLINE uint64_t total(__m256i v) { return v[0] + v[1] + v[2] + v[3]; }

INLINE __m256i widen(__m256i v) { /* eight 32-bit counts to four 64-bit ones with the same total */
    return _mm256_srli_epi64(v, 32) + _mm256_blend_epi32(v, _mm256_setzero_si256(), 0xAA);
}

/* The 8-bit part of a row that fills whole vectors. No count overflows in a row of 32,000. */
INLINE int sum_narrow(const uint8_t *const *now, const uint8_t *const *before, int w, uint64_t *sums) {
    const __m256i zero = _mm256_setzero_si256(), minus = _mm256_set1_epi16((short)0xFF01);
    __m256i plain[3] = {zero, zero, zero}, squares[3] = {zero, zero, zero}, change = zero;
    int x = 0;
    for (; x + 32 <= w; x += 32) {
        __m256i diff[2][3];
        for (int c = 0; c < 3; c++) {
            __m256i a = _mm256_loadu_si256((const __m256i *)(now[c] + x));
            __m256i b = _mm256_loadu_si256((const __m256i *)(before[c] + x));
            __m256i low = _mm256_unpacklo_epi8(a, zero), high = _mm256_unpackhi_epi8(a, zero);
            plain[c] += _mm256_sad_epu8(a, zero);
            squares[c] = _mm256_add_epi32(squares[c], _mm256_madd_epi16(low, low));
            squares[c] = _mm256_add_epi32(squares[c], _mm256_madd_epi16(high, high));
            diff[0][c] = _mm256_maddubs_epi16(_mm256_unpacklo_epi8(a, b), minus);
            diff[1][c] = _mm256_maddubs_epi16(_mm256_unpackhi_epi8(a, b), minus);
        }
        for (int k = 0; k < 2; k++) {
            const __m256i red_green = _mm256_set1_epi32(587 << 16 | 299), *d = diff[k];
            __m256i blue = _mm256_mullo_epi16(d[2], _mm256_set1_epi16(114)), sign = _mm256_srai_epi16(blue, 15);
            __m256i low = _mm256_madd_epi16(_mm256_unpacklo_epi16(d[0], d[1]), red_green);
            __m256i high = _mm256_madd_epi16(_mm256_unpackhi_epi16(d[0], d[1]), red_green);
            low = _mm256_abs_epi32(_mm256_add_epi32(low, _mm256_unpacklo_epi16(blue, sign)));
            high = _mm256_abs_epi32(_mm256_add_epi32(high, _mm256_unpackhi_epi16(blue, sign)));
            change = _mm256_add_epi32(change, _mm256_add_epi32(low, high));
        }
    }
    for (int c = 0; c < 3; c++) sums[c] += total(plain[c]), sums[3 + c] += total(widen(squares[c]));
    sums[6] += total(widen(change));
    return x;
}

INLINE void sum_rest(const uint8_t *const *now, const uint8_t *const *before, int from, int w, uint64_t *sums,
                     int wide) {
    uint32_t r = 0, g = 0, b = 0;
    uint64_t rr = 0, gg = 0, bb = 0, change = 0;
    for (int x = from; x < w; x++) {
        uint32_t red = sample(now[0], x, wide), green = sample(now[1], x, wide), blue = sample(now[2], x, wide);
        r += red, g += green, b += blue;
        rr += red * red, gg += green * green, bb += blue * blue;
        change += (uint32_t)abs(299 * ((int)red - sample(before[0], x, wide)) +
                                587 * ((int)green - sample(before[1], x, wide)) +
                                114 * ((int)blue - sample(before[2], x, wide)));
    }
    const uint64_t row[7] = {r, g, b, rr, gg, bb, change};
    for (int i = 0; i < 7; i++) sums[i] += row[i];
}

/* `planes` are R, G, B now and R, G, B before. Adds to `sums`: each channel's sum, each channel's sum of
 * squares, and a thousand times the sum of the absolute change in grey. */
AVX2 void qv_sums(const Plane *planes, int w, int h, int wide, uint64_t *sums) {
    for (int y = 0; y < h; y++) {
        const uint8_t *rows[6];
        for (int c = 0; c < 6; c++) rows[c] = at(planes[c], 0, y, 0);
        if (wide) sum_rest(rows, rows + 3, 0, w, sums, 1);
        else sum_rest(rows, rows + 3, sum_narrow(rows, rows + 3, w, sums), w, sums, 0);
    }
}

#else

int qv_usable(void) { return 0; }

#endif
