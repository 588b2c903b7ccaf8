/* Statistics, in whole numbers, so that no order of summing changes them */
#include "planes.h"
#ifdef KERNEL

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

#endif
