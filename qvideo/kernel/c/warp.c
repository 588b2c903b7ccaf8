/* Bilinear warp
 *
 * A gather is the dearest step. So the source is first copied with each sample paired with the one below
 * it, which puts a pixel's four taps side by side: one gather at 8 bits, two at 16. The copy has a border
 * of what lies beyond the edge, so no tap needs a bounds check. It is (w + BORDER) x (h + 2) pairs.
 */
#include "planes.h"
#ifdef KERNEL

enum { BORDER = 3 };                /* pairs in a row of the copy: one on the left, and two on the right */
enum { PAIR = 2, TAPS = 2 * PAIR }; /* samples */
enum { TILE_W = 128, TILE_H = 16 }; /* at any angle, a tile's source stays in the first-level cache */
enum { BYTE_BITS = 8, CACHE_LINE = 64 };
enum { TO_NEAREST = _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC };
enum { FETCH_STEP = 8 }; /* pixels from one prefetch to the next */

/* Row y of the source, or what lies there beyond its edge. */
INLINE const uint8_t *source_row(Plane src, int y, int h, int edge, const uint8_t *zeros) {
    if (0 <= y && y < h) return row_of(src, y);
    if (edge == BLACK) return zeros;
    if (edge == WRAP) return row_of(src, (y + h) % h);
    return row_of(src, y < 0 ? 0 : h - 1);
}

INLINE void pair_rows(Plane src, int w, int h, int edge, uint8_t *pairs, const uint8_t *zeros, int size) {
    const ptrdiff_t pair = PAIR * size;
    for (int y = -1; y <= h; y++) {
        const uint8_t *restrict top = source_row(src, y, h, edge, zeros);
        const uint8_t *restrict bottom = source_row(src, y + 1, h, edge, zeros);
        uint8_t *restrict out = pairs + ((ptrdiff_t)(y + 1) * (w + BORDER) + 1) * pair;
        for (int x = 0; x < w; x++) {
            const uint32_t above = sample(top, x, size), below = sample(bottom, x, size);
            const uint32_t both = above | below << (size * BYTE_BITS);
            if (size == WIDE) ((uint32_t *)out)[x] = both;
            else ((uint16_t *)out)[x] = (uint16_t)both;
        }
        uint8_t *first = out, *last = out + (w - 1) * pair;
        memset(first - pair, 0, pair);
        memset(last + pair, 0, (BORDER - 1) * pair);
        if (edge != BLACK) {
            memcpy(first - pair, edge == WRAP ? last : first, pair);
            memcpy(last + pair, edge == WRAP ? first : last, pair);
        }
    }
}

/* The distance from `middle`, less whole periods. */
INLINE __m256 within_period(__m256 v, float middle, float period) {
    v -= ALL(middle);
    const __m256 periods = _mm256_round_ps(v * ALL(1 / period), TO_NEAREST);
    return _mm256_fnmadd_ps(periods, ALL(period), v);
}

INLINE __m256 absolute(__m256 v) { return _mm256_andnot_ps(ALL(-0.0f), v); }

/* Bring a coordinate of the bordered copy, where the picture spans 0.5 .. n + 0.5, into 0 .. n + 1. */
INLINE __m256 fold(__m256 v, float n, int edge) {
    const float begin = 0.5f, middle = (n + 1) / 2;
    if (edge == MIRROR) v = absolute(within_period(v, begin, 2 * n)) + ALL(begin);
    if (edge == WRAP) v = within_period(v, middle, n) + ALL(middle);
    return _mm256_min_ps(_mm256_max_ps(v, ALL(0)), ALL(n + 1)); /* a NaN becomes 0 */
}

INLINE __m256 lerp(__m256 a, __m256 b, __m256 t) { return _mm256_fmadd_ps(b - a, t, a); }

/* The sample at `place` among those that each 32-bit lane holds. */
INLINE __m256 tap(__m256i v, int place, int size) {
    const int bits = size * BYTE_BITS;
    const __m256i mask = _mm256_set1_epi32((1 << bits) - 1);
    return _mm256_cvtepi32_ps(_mm256_and_si256(_mm256_srli_epi32(v, place * bits), mask));
}

/* One vector of pixels, whose taps are: left above, left below, right above, right below. */
INLINE __m256 blend_taps(const uint8_t *taps, __m256 across, __m256 down, int size) {
    __m256 upper, lower;
    if (size == WIDE) {
        const __m256 a = ((const __m256 *)taps)[0], b = ((const __m256 *)taps)[1];
        __m256i left = _mm256_castps_si256(_mm256_shuffle_ps(a, b, EVENS));
        __m256i right = _mm256_castps_si256(_mm256_shuffle_ps(a, b, ODDS));
        left = _mm256_permute4x64_epi64(left, SWAP_MIDDLE);
        right = _mm256_permute4x64_epi64(right, SWAP_MIDDLE);
        upper = lerp(tap(left, 0, WIDE), tap(right, 0, WIDE), across);
        lower = lerp(tap(left, 1, WIDE), tap(right, 1, WIDE), across);
    } else {
        const __m256i four = *(const __m256i *)taps;
        upper = lerp(tap(four, 0, NARROW), tap(four, 2, NARROW), across);
        lower = lerp(tap(four, 1, NARROW), tap(four, 3, NARROW), across);
    }
    return lerp(upper, lower, down);
}

/* One row of a tile, in three short loops: a long one would leave the processor waiting on its gather. */
INLINE void warp_run(const uint8_t *pairs, int w, int h, const double *m, int x0, int y, int count,
                     uint8_t *out, int edge, int size) {
    __m256 across[TILE_W / LANES], down[TILE_W / LANES];
    int32_t index[TILE_W] __attribute__((aligned(sizeof(__m256))));
    uint8_t taps[TILE_W * TAPS * WIDE] __attribute__((aligned(sizeof(__m256))));
    const __m256 u0 = ALL(m[0] * x0 + m[1] * y + m[2] + 1), v0 = ALL(m[3] * x0 + m[4] * y + m[5] + 1);
    const __m256 du = ALL(m[0]), dv = ALL(m[3]);
    const __m256i row_length = _mm256_set1_epi32(w + BORDER);
    __m256 x = _mm256_setr_ps(0, 1, 2, 3, 4, 5, 6, 7);
    for (int i = 0; i < count / LANES; i++, x += ALL(LANES)) {
        __m256 u = fold(_mm256_fmadd_ps(x, du, u0), w, edge), v = fold(_mm256_fmadd_ps(x, dv, v0), h, edge);
        __m256i column = _mm256_cvttps_epi32(u), row = _mm256_cvttps_epi32(v);
        across[i] = u - _mm256_cvtepi32_ps(column);
        down[i] = v - _mm256_cvtepi32_ps(row);
        ((__m256i *)index)[i] = _mm256_add_epi32(_mm256_madd_epi16(row, row_length), column);
    }
    /* Ask for what the next tile will read: the processor cannot foresee a slanting walk. */
    const ptrdiff_t ahead = (ptrdiff_t)(int)(m[3] * TILE_W) * (w + BORDER) + (int)(m[0] * TILE_W);
    for (int i = y % FETCH_STEP; i < count; i += FETCH_STEP) FETCH(pairs + (index[i] + ahead) * PAIR * size);
    /* Plain loads: the gather instruction is slower on AMD, and on Intel since its microcode update. */
#pragma GCC unroll 8
    for (int i = 0; i < count; i++) {
        memcpy(taps + i * TAPS * size, pairs + (ptrdiff_t)index[i] * PAIR * size, TAPS * size);
        __asm__("" ::: "memory"); /* keeps the compiler from making a gather of it */
    }
    const int vector_taps = LANES * TAPS * size; /* bytes */
    for (int i = 0; i < count / LANES; i += BLOCK / LANES) {
        const __m256 left = blend_taps(taps + i * vector_taps, across[i], down[i], size);
        const __m256 right = blend_taps(taps + (i + 1) * vector_taps, across[i + 1], down[i + 1], size);
        store(out + i * LANES * size, left, right, BLOCK, size, UINT16_MAX);
    }
}

INLINE void warp_tile(const uint8_t *pairs, int w, int h, Plane dst, const double *m, int x0, int y0,
                      int edge, int size) {
    const int rows = smaller(h - y0, TILE_H), count = smaller(w - x0, TILE_W);
    const int whole = (count + BLOCK - 1) / BLOCK * BLOCK;
    const double x = x0 + TILE_W / 2, y = y0 + TILE_H / 2;
    /* How far the tile's middle is from the picture's, and how far the tile reaches from there. */
    const double far_u = fabs(m[0] * x + m[1] * y + m[2] - (w - 1) / 2.0);
    const double far_v = fabs(m[3] * x + m[4] * y + m[5] - (h - 1) / 2.0);
    const double reach_u = (fabs(m[0]) * TILE_W + fabs(m[1]) * TILE_H) / 2 + 1;
    const double reach_v = (fabs(m[3]) * TILE_W + fabs(m[4]) * TILE_H) / 2 + 1;
    const bool is_inside = far_u + reach_u < w / 2.0 && far_v + reach_v < h / 2.0;
    const bool is_outside = far_u - reach_u > w / 2.0 || far_v - reach_v > h / 2.0;
    const bool needs_no_fold = is_inside || edge == BLACK || edge == CLAMP;
    for (int row = y0; row < y0 + rows; row++) {
        uint8_t spare[TILE_W * WIDE]; /* for a run that ends inside a block */
        uint8_t *out = at(dst, x0, row, size), *to = count == whole ? out : spare;
        for (int i = 0; i < TILE_W * size; i += CACHE_LINE) FETCH(out + TILE_H * dst.stride + i);
        if (is_outside && edge == BLACK) memset(to, 0, (size_t)count * size);
        else if (needs_no_fold) warp_run(pairs, w, h, m, x0, row, whole, to, CLAMP, size);
        else if (edge == MIRROR) warp_run(pairs, w, h, m, x0, row, whole, to, MIRROR, size);
        else warp_run(pairs, w, h, m, x0, row, whole, to, WRAP, size);
        if (to != out) memcpy(out, to, (size_t)count * size);
    }
}

INLINE void warp(Plane src, Plane dst, int w, int h, const double *m, int edge, uint8_t *scratch, int size) {
    uint8_t *zeros = scratch, *pairs = scratch + (ptrdiff_t)(w + BORDER) * PAIR * size;
    memset(zeros, 0, (size_t)w * size);
    pair_rows(src, w, h, edge, pairs, zeros, size);
    for (int y0 = 0; y0 < h; y0 += TILE_H)
        for (int x0 = 0; x0 < w; x0 += TILE_W) warp_tile(pairs, w, h, dst, m, x0, y0, edge, size);
}

/* `planes` are the source and the output, at most 32,000 a side. `m` (2 x 3) maps an output pixel to its
 * place in the source. `scratch` holds (w + BORDER) x (h + BORDER) pairs. */
AVX2 void qv_warp(const Plane *planes, int w, int h, const double *m, int edge, uint8_t *scratch, int size) {
    if (size == WIDE) warp(planes[0], planes[1], w, h, m, edge, scratch, WIDE);
    else warp(planes[0], planes[1], w, h, m, edge, scratch, NARROW);
}

#endif
