/* Bilinear warp
 *
 * A gather is the dearest step. So the source is first copied with each sample paired with the one below
 * it, which puts a pixel's four taps side by side: one gather at 8 bits, two at 16. The copy has a border
 * of what lies beyond the edge, so no tap needs a bounds check. It is (w + 3) x (h + 2) pairs.
 */
#include "planes.h"
#ifdef KERNEL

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
    /* Ask for what the next tile will read: the processor cannot foresee a slanting walk. */
    const ptrdiff_t ahead = (ptrdiff_t)(int)(m[3] * TILE_W) * (w + 3) + (int)(m[0] * TILE_W);
    for (int i = y % 8; i < count; i += 8) FETCH(pairs + (index[i] + ahead) * (2 << wide));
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
                for (int i = 0; i < TILE_W << wide; i += 64) FETCH(out + TILE_H * dst.stride + i);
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

#endif
