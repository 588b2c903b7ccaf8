/* Bilinear and cubic warps of 8-bit planes in AVX-512, with no gather.
 *
 * An 8 x 8 block of the output draws on a patch of the source 16 wide and 12 or 16 high. The patch fits in
 * three or four registers, and byte permutes pick the taps from it. Weights have 14 bits, which adds under
 * 0.03 of a level to the rounding error.
 */
#ifdef __x86_64__
#include "planes.h"

#define AVX512 __attribute__((target("avx2,fma,avx512f,avx512bw,avx512vl,avx512vbmi")))
#define INLINE PLAIN AVX512
#define EACH _mm512_set1_epi32

typedef __m512 Floats;
#include "loops/cubic.h"

enum { SIDE = 8 };                      /* a block's width and height */
enum { STRIP = SIDE * SIDE };           /* pixels across the blocks that are stored together */
enum { BLOCK_VECTORS = 4 };             /* a block's vectors of 32-bit lanes, with two rows in each */
enum { PATCH = 16 };                    /* a patch's width, and its greatest height */
enum { QUAD = 4 };                      /* a patch's rows in one register */
enum { LOW_PATCH = 3, TALL_PATCH = 4 }; /* a patch's height, in registers */
enum { PLACE_BITS = 32 };               /* fractional bits of a block's place in the source */
enum { U_BITS = 24, V_BITS = 28 };      /* fractional bits of a place in the patch */
enum { WEIGHT_BITS = 14 };
enum { BILINEAR_TAPS = 2, TO_FIRST_TAP = -1 }; /* the second is for cubic */
enum { FETCHES = 2, FETCH_ROWS_AHEAD = 3 * SIDE };
enum { BITWISE_SELECT = 0xCA }; /* as ternary logic: a ? b : c */

static const double ONE = (double)(1ll << PLACE_BITS);
static const double FARTHEST = 1e6;       /* the most pixels of movement; no place overflows */
static const double SPAN_ROUNDING = 0.01; /* the allowance for rounding in a patch's span */

/* Places in the patch, for each pair of a block's rows. The top byte of `u` is the column, and the top four
 * bits of `v` are the row, so that together they index the patch. */
typedef struct {
    __m512i u[BLOCK_VECTORS], v[BLOCK_VECTORS];
} Offsets;

/* The source's rows or columns for a patch that begins at `first`; -1 where there is only black. */
INLINE __m512i fold_patch(int first, int n, int edge) {
    const __m512i steps = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    const int period = edge == MIRROR ? 2 * n : n;
    if (edge == MIRROR || edge == WRAP) {
        first %= period;
        if (first < 0) first += period;
    }
    __m512i x = _mm512_add_epi32(EACH(first), steps);
    if (edge == BLACK) return _mm512_mask_mov_epi32(EACH(-1), _mm512_cmplt_epu32_mask(x, EACH(n)), x);
    if (edge == CLAMP) return _mm512_min_epi32(_mm512_max_epi32(x, EACH(0)), EACH(n - 1));
    x = _mm512_min_epu32(x, _mm512_sub_epi32(x, EACH(period)));
    return edge == WRAP ? x : _mm512_min_epi32(x, _mm512_sub_epi32(EACH(period - 1), x));
}

INLINE __m512i load_quad(const uint8_t *a, const uint8_t *b, const uint8_t *c, const uint8_t *d) {
    const __mmask16 second = 0x00F0, third = 0x0F00, fourth = 0xF000;
    __m512i v = _mm512_castsi128_si512(_mm_loadu_si128((const __m128i *)a));
    v = _mm512_mask_broadcast_i32x4(v, second, _mm_loadu_si128((const __m128i *)b));
    v = _mm512_mask_broadcast_i32x4(v, third, _mm_loadu_si128((const __m128i *)c));
    return _mm512_mask_broadcast_i32x4(v, fourth, _mm_loadu_si128((const __m128i *)d));
}

/* A patch that is not wholly inside. Its columns lie within PATCH of each other, unless it wraps round. */
INLINE void edge_patch(Plane src, int w, int h, int left, int top, int edge, int quads, __m512i *patch) {
    static const uint8_t zeros[PATCH];
    const uint64_t in_each_row = 0x0001000100010001ull; /* repeats a mask of columns */
    const __m512i columns = fold_patch(left, w, edge);
    const __m256i words = _mm512_cvtepi32_epi16(columns);
    const __m128i lower = _mm_min_epu16(_mm256_castsi256_si128(words), _mm256_extracti128_si256(words, 1));
    const int end = w - PATCH, first = smaller(_mm_extract_epi16(_mm_minpos_epu16(lower), 0), end);
    const __m512i places = _mm512_sub_epi32(columns, EACH(first));
    const __m512i order = _mm512_broadcast_i32x4(_mm512_cvtsepi32_epi8(places)); /* a negative one gives 0 */
    const __mmask16 wrapped = _mm512_cmpgt_epi32_mask(places, EACH(PATCH - 1));
    int32_t rows[PATCH];
    _mm512_storeu_si512(rows, fold_patch(top, h, edge));
    for (int q = 0; q < quads; q++) {
        const uint8_t *p[QUAD];
        for (int k = 0; k < QUAD; k++) {
            const int row = rows[QUAD * q + k];
            p[k] = row < 0 ? zeros : at(src, first, row, NARROW);
        }
        patch[q] = _mm512_shuffle_epi8(load_quad(p[0], p[1], p[2], p[3]), order);
        if (wrapped != 0) { /* those columns are among the last PATCH */
            const __m512i ends = load_quad(p[0] + end, p[1] + end, p[2] + end, p[3] + end);
            const __m128i last = _mm512_cvtepi32_epi8(_mm512_sub_epi32(columns, EACH(end)));
            patch[q] =
                _mm512_mask_shuffle_epi8(patch[q], wrapped * in_each_row, ends, _mm512_broadcast_i32x4(last));
        }
    }
}

/* Four taps of sixteen pixels, a byte each. Each byte of `steps` is a tap's rows and columns from the first.
 */
INLINE __m512i pick_taps(const __m512i *patch, int quads, __m512i u, __m512i v, uint32_t steps) {
    const __m512i top_byte = _mm512_set1_epi64(0x3838383818181818); /* as bit places, for each of a lane's */
    const __m512i row_bits = EACH(~0u << V_BITS), to_each_tap = EACH(steps);
    const __m512i place = _mm512_ternarylogic_epi32(row_bits, v, u, BITWISE_SELECT);
    const __m512i index = _mm512_add_epi8(_mm512_multishift_epi64_epi8(top_byte, place), to_each_tap);
    const __mmask64 later = _mm512_movepi8_mask(index); /* in the third quad or the fourth */
    const __m512i taps = _mm512_permutex2var_epi8(patch[0], index, patch[1]);
    if (quads == LOW_PATCH) return _mm512_mask_permutexvar_epi8(taps, later, index, patch[2]);
    return _mm512_mask_mov_epi8(taps, later, _mm512_permutex2var_epi8(patch[2], index, patch[3]));
}

/* Sixteen pixels, each in the low byte of a 32-bit lane. */
INLINE __m512i bilinear(const __m512i *patch, int quads, __m512i u, __m512i v) {
    const uint32_t down_then_across = 0x11011000;
    const __m512i taps = pick_taps(patch, quads, u, v, down_then_across);
    /* The bit places of each fraction's top 16 bits, for both words of a lane. */
    const __m512i fraction_u = _mm512_set1_epi64(0x3028302810081008);
    const __m512i fraction_v = _mm512_set1_epi64(0x342C342C140C140C);
    const __mmask32 left_words = 0x55555555;
    const __m512i low_bytes = _mm512_set1_epi16(UINT8_MAX), half = EACH(1 << (WEIGHT_BITS - 1));

    __m512i across = _mm512_srli_epi16(_mm512_multishift_epi64_epi8(fraction_u, u), WORD_BITS - WEIGHT_BITS);
    across = _mm512_mask_sub_epi16(across, left_words, _mm512_set1_epi16(1 << WEIGHT_BITS), across);
    /* The multiplication takes the top bit for a sign. */
    const __m512i down = _mm512_srli_epi16(_mm512_multishift_epi64_epi8(fraction_v, v), 1);
    const __m512i below = _mm512_mulhrs_epi16(across, down), above = _mm512_sub_epi16(across, below);
    const __m512i upper = _mm512_madd_epi16(_mm512_and_si512(taps, low_bytes), above);
    const __m512i lower = _mm512_madd_epi16(_mm512_srli_epi16(taps, BYTE_BITS), below);
    return _mm512_srli_epi32(_mm512_add_epi32(_mm512_add_epi32(upper, lower), half), WEIGHT_BITS);
}

INLINE Floats fraction_of(__m512i place, int bits) {
    return _mm512_cvtepi32_ps(_mm512_and_si512(place, EACH((1 << bits) - 1))) * (1.0f / (1 << bits));
}

/* Two weights in each lane, as words. */
INLINE __m512i paired(Floats low, Floats high) {
    const __mmask32 high_words = 0xAAAAAAAA;
    const __m512i shifted = _mm512_slli_epi32(_mm512_cvtps_epi32(high), WORD_BITS);
    return _mm512_mask_mov_epi16(_mm512_cvtps_epi32(low), high_words, shifted);
}

/* Samples sixteen pixels by cubic weights, without clipping. The places are those of the first taps. */
INLINE __m512i cubic(const __m512i *patch, int quads, __m512i u, __m512i v) {
    const uint32_t along_a_row = 0x03020100, a_row_down = 0x10101010;
    Floats across[CUBIC_TAPS], down[CUBIC_TAPS], sum = {0};
    cubic_weights(fraction_of(u, U_BITS), 1 << CUBIC_BITS, across);
    cubic_weights(fraction_of(v, V_BITS), 1.0f / (1 << CUBIC_BITS), down);
    const __m512i evens = paired(across[0], across[2]), odds = paired(across[1], across[3]);
    UNROLLED for (int r = 0; r < CUBIC_TAPS; r++) {
        const __m512i taps = pick_taps(patch, quads, u, v, along_a_row + r * a_row_down);
        const __m512i even = _mm512_madd_epi16(_mm512_and_si512(taps, _mm512_set1_epi16(UINT8_MAX)), evens);
        const __m512i odd = _mm512_madd_epi16(_mm512_srli_epi16(taps, BYTE_BITS), odds);
        sum += down[r] * _mm512_cvtepi32_ps(_mm512_add_epi32(even, odd));
    }
    return _mm512_cvtps_epi32(sum);
}

/* Whether 0 <= x <= most, in one comparison. */
INLINE bool is_within(int x, int most) { return (unsigned)x <= (unsigned)most; }

/* The block whose patch starts at (u, v), row by row. */
INLINE __m512i block(Plane src, int w, int h, int64_t u, int64_t v, const Offsets *offsets, int edge,
                     int sampling, int quads) {
    const int left = (int)(u >> PLACE_BITS), top = (int)(v >> PLACE_BITS);
    __m512i patch[TALL_PATCH], pixels[BLOCK_VECTORS];
    if (is_within(left, w - PATCH) && is_within(top, h - QUAD * quads)) {
        for (int q = 0; q < quads; q++) {
            const uint8_t *p = at(src, left, top + QUAD * q, NARROW);
            patch[q] = load_quad(p, p + src.stride, p + 2 * src.stride, p + 3 * src.stride);
        }
    } else if (edge == BLACK && (left <= -PATCH || left >= w || top <= -PATCH || top >= h)) {
        return _mm512_setzero_si512();
    } else {
        edge_patch(src, w, h, left, top, edge, quads, patch);
    }
    const __m512i u0 = EACH((uint32_t)u >> (PLACE_BITS - U_BITS));
    const __m512i v0 = EACH((uint32_t)v >> (PLACE_BITS - V_BITS));
    for (int k = 0; k < BLOCK_VECTORS; k++) {
        const __m512i us = _mm512_add_epi32(u0, offsets->u[k]), vs = _mm512_add_epi32(v0, offsets->v[k]);
        pixels[k] = sampling == CUBIC ? cubic(patch, quads, us, vs) : bilinear(patch, quads, us, vs);
    }
    const __m512i upper = _mm512_packus_epi32(pixels[0], pixels[1]);
    const __m512i lower = _mm512_packus_epi32(pixels[2], pixels[3]);
    const __m512i in_order = _mm512_setr_epi32(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
    return _mm512_permutexvar_epi32(in_order, _mm512_packus_epi16(upper, lower));
}

/* Eight blocks become eight rows of a strip. */
INLINE void transpose(__m512i *v) {
    const __m512i low = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
    const __m512i high = _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);
    for (int joined = 1; joined < SIDE; joined *= 2) {
        __m512i mixed[SIDE];
        for (int k = 0; k < SIDE / 2; k++) {
            mixed[2 * k] = _mm512_permutex2var_epi64(v[k], low, v[k + SIDE / 2]);
            mixed[2 * k + 1] = _mm512_permutex2var_epi64(v[k], high, v[k + SIDE / 2]);
        }
        for (int k = 0; k < SIDE; k++) v[k] = mixed[k];
    }
}

INLINE double below_zero(double value) { return value < 0 ? value : 0; }

INLINE void warp_blocks(Plane src, Plane dst, int w, int h, int out_w, int out_h, const double *m, int edge,
                        int sampling, int quads) {
    const double least_u = (SIDE - 1) * (below_zero(m[0]) + below_zero(m[1]));
    const double least_v = (SIDE - 1) * (below_zero(m[3]) + below_zero(m[4]));
    uint32_t us[SIDE * SIDE], vs[SIDE * SIDE];
    for (int i = 0; i < SIDE * SIDE; i++) {
        us[i] = (uint32_t)((m[0] * (i % SIDE) + m[1] * (i / SIDE) - least_u) * (1 << U_BITS) + 0.5);
        vs[i] = (uint32_t)((m[3] * (i % SIDE) + m[4] * (i / SIDE) - least_v) * (1 << V_BITS) + 0.5);
    }
    Offsets offsets;
    memcpy(offsets.u, us, sizeof us);
    memcpy(offsets.v, vs, sizeof vs);
    /* Bilinear adds half a weight's step, so that cutting the weights short rounds them. */
    const double u0 = m[2] + least_u + (sampling == CUBIC ? TO_FIRST_TAP : 0.5 / (1 << WEIGHT_BITS));
    const double v0 = m[5] + least_v + (sampling == CUBIC ? TO_FIRST_TAP : 0.5 / (1 << (WORD_BITS - 1)));
    const int64_t du = (int64_t)(SIDE * m[0] * ONE), dv = (int64_t)(SIDE * m[3] * ONE);
    /* Memory is the limit, and the processor cannot foresee a slanting walk. So each block asks for some
     * scattered places that a later strip of blocks will read. */
    ptrdiff_t ahead[SIDE][FETCHES];
    for (int k = 0; k < SIDE; k++)
        for (int j = 0; j < FETCHES; j++) {
            const int step = j * SIDE / FETCHES;
            const double x = step, y = FETCH_ROWS_AHEAD + (k + step) % SIDE;
            const int column = (int)(m[0] * x + m[1] * y - least_u);
            const int row = (int)(m[3] * x + m[4] * y - least_v);
            ahead[k][j] = row * src.stride + column;
        }
    for (int y = 0; y < out_h; y += SIDE) {
        int64_t u = (int64_t)((u0 + m[1] * y) * ONE), v = (int64_t)((v0 + m[4] * y) * ONE);
        for (int x = 0; x < out_w; x += STRIP) {
            __m512i rows[SIDE];
            for (int k = 0; k < SIDE; k++, u += du, v += dv) {
                const uint8_t *corner = at(src, (int)(u >> PLACE_BITS), (int)(v >> PLACE_BITS), NARROW);
                for (int j = 0; j < FETCHES; j++) FETCH(corner + ahead[k][j]);
                FETCH(at(dst, x, y + SIDE + k, NARROW));
                rows[k] = block(src, w, h, u, v, &offsets, edge, sampling, quads);
            }
            transpose(rows);
            const __mmask64 inside = out_w - x < STRIP ? (1ull << (out_w - x)) - 1 : ~0ull;
            for (int k = 0; k < SIDE && y + k < out_h; k++)
                _mm512_mask_storeu_epi8(at(dst, x, y + k, NARROW), inside, rows[k]);
        }
    }
}

INLINE bool warp(const Plane *planes, int w, int h, int out_w, int out_h, const double *m, int edge,
                 int sampling) {
    const double taps = (sampling == CUBIC ? CUBIC_TAPS : BILINEAR_TAPS) + SPAN_ROUNDING;
    const double span_u = (SIDE - 1) * (fabs(m[0]) + fabs(m[1])) + taps;
    const double span_v = (SIDE - 1) * (fabs(m[3]) + fabs(m[4])) + taps;
    const bool is_large = w >= 2 * PATCH && h >= PATCH;
    const bool fits_a_patch = span_u < PATCH && span_v < PATCH;
    const bool is_near = fabs(m[2]) + fabs(m[5]) < FARTHEST;
    if (!is_large || !fits_a_patch || !is_near) return false;
    if (span_v < LOW_PATCH * QUAD)
        warp_blocks(planes[0], planes[1], w, h, out_w, out_h, m, edge, sampling, LOW_PATCH);
    else warp_blocks(planes[0], planes[1], w, h, out_w, out_h, m, edge, sampling, TALL_PATCH);
    return true;
}

/* Warps as warp.h does. Returns false, with nothing done, for nearest sampling and where the picture is too
 * small or shrinks too much. */
EXPORT AVX512 bool qv_warp512(const Plane *planes, int w, int h, int out_w, int out_h, const double *m,
                              int edge, int sampling) {
    if (sampling == CUBIC) return warp(planes, w, h, out_w, out_h, m, edge, CUBIC);
    return sampling == BILINEAR && warp(planes, w, h, out_w, out_h, m, edge, BILINEAR);
}

#endif
