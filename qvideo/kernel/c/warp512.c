/* Bilinear warp of 8-bit planes in AVX-512, with no gather.
 *
 * An 8 x 8 block of the output draws on a patch of the source 16 wide and 12 or 16 high. The patch fits in three
 * or four registers, and byte permutes pick the taps from it. Weights have 14 bits, which adds under 0.03 of a
 * level to the rounding error.
 */
#include "planes.h"
#ifdef KERNEL

#define AVX512 __attribute__((target("avx2,fma,avx512f,avx512bw,avx512vl,avx512vbmi")))
#define INLINE512 static inline __attribute__((always_inline)) AVX512
#define EACH _mm512_set1_epi32

static const double ONE = 4294967296.0; /* a block's place in the source has 32 fractional bits */

/* Places in the patch, for each pair of a block's rows. The top byte of `u` is the column, and the top four
 * bits of `v` are the row, so that together they index the patch. */
typedef struct {
    __m512i u[4], v[4];
} Offsets;

/* The source's rows or columns for 16 in a row from `first`; -1 where there is only black. */
INLINE512 __m512i fold16(int first, int n, int edge) {
    const int period = edge == MIRROR ? 2 * n : n;
    if (edge == MIRROR || edge == WRAP) first %= period, first += first < 0 ? period : 0;
    __m512i x = _mm512_add_epi32(EACH(first), _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
    if (edge == BLACK) return _mm512_mask_mov_epi32(EACH(-1), _mm512_cmplt_epu32_mask(x, EACH(n)), x);
    if (edge == CLAMP) return _mm512_min_epi32(_mm512_max_epi32(x, EACH(0)), EACH(n - 1));
    x = _mm512_min_epu32(x, _mm512_sub_epi32(x, EACH(period)));
    return edge == WRAP ? x : _mm512_min_epi32(x, _mm512_sub_epi32(EACH(period - 1), x));
}

INLINE512 __m512i four_rows(const uint8_t *a, const uint8_t *b, const uint8_t *c, const uint8_t *d) {
    __m512i v = _mm512_castsi128_si512(_mm_loadu_si128((const __m128i *)a));
    v = _mm512_mask_broadcast_i32x4(v, 0x00F0, _mm_loadu_si128((const __m128i *)b));
    v = _mm512_mask_broadcast_i32x4(v, 0x0F00, _mm_loadu_si128((const __m128i *)c));
    return _mm512_mask_broadcast_i32x4(v, 0xF000, _mm_loadu_si128((const __m128i *)d));
}

/* A patch that is not wholly inside. Its columns lie within 16 of each other, unless it wraps round. */
INLINE512 void edge_patch(Plane src, int w, int h, int left, int top, int edge, int quads, __m512i *patch) {
    static const uint8_t zeros[16];
    const __m512i columns = fold16(left, w, edge);
    const __m256i words = _mm512_cvtepi32_epi16(columns);
    const __m128i lower = _mm_min_epu16(_mm256_castsi256_si128(words), _mm256_extracti128_si256(words, 1));
    const int least = _mm_extract_epi16(_mm_minpos_epu16(lower), 0), first = least < w - 16 ? least : w - 16;
    const __m512i places = _mm512_sub_epi32(columns, EACH(first));
    const __m512i order = _mm512_broadcast_i32x4(_mm512_cvtsepi32_epi8(places)); /* a negative one gives 0 */
    const __mmask16 wrapped = _mm512_cmpgt_epi32_mask(places, EACH(15));
    int32_t rows[16];
    _mm512_storeu_si512(rows, fold16(top, h, edge));
    for (int q = 0; q < quads; q++) {
        const uint8_t *p[4];
        for (int k = 0; k < 4; k++) p[k] = rows[4 * q + k] < 0 ? zeros : at(src, first, rows[4 * q + k], 0);
        patch[q] = _mm512_shuffle_epi8(four_rows(p[0], p[1], p[2], p[3]), order);
        if (wrapped) { /* those columns are among the last 16 */
            __m512i ends = four_rows(p[0] + w - 16, p[1] + w - 16, p[2] + w - 16, p[3] + w - 16);
            __m128i last = _mm512_cvtepi32_epi8(_mm512_sub_epi32(columns, EACH(w - 16)));
            patch[q] = _mm512_mask_shuffle_epi8(patch[q], wrapped * 0x0001000100010001ull, ends,
                                                _mm512_broadcast_i32x4(last));
        }
    }
}

/* Sixteen pixels, each in the low byte of a 32-bit lane. */
INLINE512 __m512i blend_taps(const __m512i *patch, int quads, __m512i u, __m512i v) {
    const __m512i top_byte = _mm512_set1_epi64(0x3838383818181818), fraction_u = _mm512_set1_epi64(0x3028302810081008);
    const __m512i fraction_v = _mm512_set1_epi64(0x342C342C140C140C);
    __m512i index = _mm512_multishift_epi64_epi8(top_byte, _mm512_ternarylogic_epi32(EACH(0xF0000000), v, u, 0xCA));
    index = _mm512_add_epi8(index, EACH(0x11011000)); /* left above, left below, right above, right below */
    const __mmask64 later = _mm512_movepi8_mask(index);
    __m512i taps = _mm512_permutex2var_epi8(patch[0], index, patch[1]);
    if (quads == 3) taps = _mm512_mask_permutexvar_epi8(taps, later, index, patch[2]);
    else taps = _mm512_mask_mov_epi8(taps, later, _mm512_permutex2var_epi8(patch[2], index, patch[3]));

    __m512i across = _mm512_srli_epi16(_mm512_multishift_epi64_epi8(fraction_u, u), 2);
    across = _mm512_mask_sub_epi16(across, 0x55555555, _mm512_set1_epi16(1 << 14), across);
    const __m512i below = _mm512_mulhrs_epi16(across, _mm512_srli_epi16(_mm512_multishift_epi64_epi8(fraction_v, v), 1));
    const __m512i upper = _mm512_madd_epi16(_mm512_and_si512(taps, EACH(0x00FF00FF)), _mm512_sub_epi16(across, below));
    const __m512i lower = _mm512_madd_epi16(_mm512_srli_epi16(taps, 8), below);
    return _mm512_srli_epi32(_mm512_add_epi32(_mm512_add_epi32(upper, lower), EACH(1 << 13)), 14);
}

/* The block whose patch starts at (u, v), row by row. */
INLINE512 __m512i block(Plane src, int w, int h, int64_t u, int64_t v, const Offsets *offsets, int edge, int quads) {
    const int left = (int)(u >> 32), top = (int)(v >> 32);
    __m512i patch[4], pixels[4];
    if ((unsigned)left <= (unsigned)(w - 16) && (unsigned)top <= (unsigned)(h - 4 * quads)) {
        for (int q = 0; q < quads; q++) {
            const uint8_t *p = at(src, left, top + 4 * q, 0);
            patch[q] = four_rows(p, p + src.stride, p + 2 * src.stride, p + 3 * src.stride);
        }
    } else if (edge == BLACK && (left <= -16 || left >= w || top <= -16 || top >= h)) {
        return _mm512_setzero_si512();
    } else {
        edge_patch(src, w, h, left, top, edge, quads, patch);
    }
    const __m512i u0 = EACH((uint32_t)u >> 8), v0 = EACH((uint32_t)v >> 4);
    for (int k = 0; k < 4; k++)
        pixels[k] = blend_taps(patch, quads, _mm512_add_epi32(u0, offsets->u[k]), _mm512_add_epi32(v0, offsets->v[k]));
    const __m512i packed =
        _mm512_packus_epi16(_mm512_packus_epi32(pixels[0], pixels[1]), _mm512_packus_epi32(pixels[2], pixels[3]));
    return _mm512_permutexvar_epi32(_mm512_setr_epi32(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15), packed);
}

/* Eight blocks become eight rows of 64 pixels. */
INLINE512 void transpose(__m512i *v) {
    const __m512i low = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11), high = _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);
    for (int round = 0; round < 3; round++) {
        __m512i mixed[8];
        for (int k = 0; k < 4; k++) {
            mixed[2 * k] = _mm512_permutex2var_epi64(v[k], low, v[k + 4]);
            mixed[2 * k + 1] = _mm512_permutex2var_epi64(v[k], high, v[k + 4]);
        }
        for (int k = 0; k < 8; k++) v[k] = mixed[k];
    }
}

INLINE512 void warp_blocks(Plane src, Plane dst, int w, int h, const double *m, int edge, int quads) {
    const double least_u = 7 * (fmin(m[0], 0) + fmin(m[1], 0)), least_v = 7 * (fmin(m[3], 0) + fmin(m[4], 0));
    uint32_t places[2][64];
    for (int i = 0; i < 64; i++) {
        places[0][i] = (uint32_t)((m[0] * (i % 8) + m[1] * (i / 8) - least_u) * (1 << 24) + 0.5);
        places[1][i] = (uint32_t)((m[3] * (i % 8) + m[4] * (i / 8) - least_v) * (1 << 28) + 0.5);
    }
    Offsets offsets;
    memcpy(&offsets, places, sizeof offsets);
    /* Half a weight's step, so that cutting the weights short rounds them. */
    const double u0 = m[2] + least_u + 1.0 / (1 << 15), v0 = m[5] + least_v + 1.0 / (1 << 16);
    const int64_t du = (int64_t)(8 * m[0] * ONE), dv = (int64_t)(8 * m[3] * ONE);
    /* Memory is the limit, and the processor cannot foresee a slanting walk. So each block asks for two
     * scattered places that a later strip of blocks will read. */
    ptrdiff_t ahead[8][2];
    for (int k = 0; k < 8; k++)
        for (int j = 0; j < 2; j++) {
            const double x = 4 * j, y = 24 + (k + 4 * j) % 8;
            ahead[k][j] = (int)(m[3] * x + m[4] * y - least_v) * src.stride + (int)(m[0] * x + m[1] * y - least_u);
        }
    for (int y = 0; y < h; y += 8) {
        int64_t u = (int64_t)((u0 + m[1] * y) * ONE), v = (int64_t)((v0 + m[4] * y) * ONE);
        for (int x = 0; x < w; x += 64) {
            __m512i rows[8];
            for (int k = 0; k < 8; k++, u += du, v += dv) {
                for (int j = 0; j < 2; j++) FETCH(at(src, (int)(u >> 32), (int)(v >> 32), 0) + ahead[k][j]);
                FETCH(at(dst, x, y + 8 + k, 0));
                rows[k] = block(src, w, h, u, v, &offsets, edge, quads);
            }
            transpose(rows);
            const __mmask64 inside = w - x < 64 ? (1ull << (w - x)) - 1 : ~0ull;
            for (int k = 0; k < 8 && y + k < h; k++) _mm512_mask_storeu_epi8(at(dst, x, y + k, 0), inside, rows[k]);
        }
    }
}

/* As qv_warp. Returns 0, with nothing done, where the picture is too small or shrinks too much for a patch. */
AVX512 int qv_warp512(const Plane *planes, int w, int h, const double *m, int edge) {
    const double span_u = 7 * (fabs(m[0]) + fabs(m[1])), span_v = 7 * (fabs(m[3]) + fabs(m[4]));
    if (!(w >= 32 && h >= 16 && span_u < 13.99 && span_v < 13.99 && fabs(m[2]) + fabs(m[5]) < 1e6)) return 0;
    if (span_v < 9.99) warp_blocks(planes[0], planes[1], w, h, m, edge, 3);
    else warp_blocks(planes[0], planes[1], w, h, m, edge, 4);
    return 1;
}

#endif
