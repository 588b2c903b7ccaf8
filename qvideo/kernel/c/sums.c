/* Statistics, in whole numbers, so that no order of summing changes them */
#include "planes.h"
#ifdef KERNEL

/* As _Sums in native.py. */
typedef struct {
    uint64_t plain[CHANNELS], squares[CHANNELS];
    uint64_t change; /* the absolute change in grey, in thousandths */
} Sums;

enum { RED_SHARE = 299, GREEN_SHARE = 587, BLUE_SHARE = 114 }; /* of grey, in thousandths */
enum { VECTOR_BYTES = 32 };
enum { ODD_LANES = 0xAA };
enum { WORD_BITS = 16, LANE_BITS = 32 };

INLINE uint64_t total(__m256i v) { return v[0] + v[1] + v[2] + v[3]; }

INLINE __m256i widen(__m256i v) { /* eight 32-bit counts to four 64-bit ones with the same total */
    return _mm256_srli_epi64(v, LANE_BITS) + _mm256_blend_epi32(v, _mm256_setzero_si256(), ODD_LANES);
}

/* From the 16-bit changes in R, G and B of sixteen pixels to eight 32-bit sums of their change in grey. */
INLINE __m256i grey_change(const __m256i *d) {
    const __m256i red_green = _mm256_set1_epi32(GREEN_SHARE << WORD_BITS | RED_SHARE);
    const __m256i blue = _mm256_mullo_epi16(d[2], _mm256_set1_epi16(BLUE_SHARE));
    const __m256i sign = _mm256_srai_epi16(blue, WORD_BITS - 1);
    __m256i low = _mm256_madd_epi16(_mm256_unpacklo_epi16(d[0], d[1]), red_green);
    __m256i high = _mm256_madd_epi16(_mm256_unpackhi_epi16(d[0], d[1]), red_green);
    low = _mm256_abs_epi32(_mm256_add_epi32(low, _mm256_unpacklo_epi16(blue, sign)));
    high = _mm256_abs_epi32(_mm256_add_epi32(high, _mm256_unpackhi_epi16(blue, sign)));
    return _mm256_add_epi32(low, high);
}

/* The 8-bit part of a row that fills whole vectors; returns its length. No count overflows in a row of
 * 32,000. */
INLINE int sum_narrow(const uint8_t *const *now, const uint8_t *const *before, int w, Sums *sums) {
    const __m256i zero = _mm256_setzero_si256();
    const __m256i one_and_minus_one = _mm256_unpacklo_epi8(_mm256_set1_epi8(1), _mm256_set1_epi8(-1));
    __m256i plain[CHANNELS] = {zero, zero, zero}, squares[CHANNELS] = {zero, zero, zero}, change = zero;
    int x = 0;
    for (; x + VECTOR_BYTES <= w; x += VECTOR_BYTES) {
        __m256i low_changes[CHANNELS], high_changes[CHANNELS];
        for (int c = 0; c < CHANNELS; c++) {
            __m256i a = _mm256_loadu_si256((const __m256i *)(now[c] + x));
            __m256i b = _mm256_loadu_si256((const __m256i *)(before[c] + x));
            __m256i low = _mm256_unpacklo_epi8(a, zero), high = _mm256_unpackhi_epi8(a, zero);
            plain[c] += _mm256_sad_epu8(a, zero);
            squares[c] = _mm256_add_epi32(squares[c], _mm256_madd_epi16(low, low));
            squares[c] = _mm256_add_epi32(squares[c], _mm256_madd_epi16(high, high));
            low_changes[c] = _mm256_maddubs_epi16(_mm256_unpacklo_epi8(a, b), one_and_minus_one);
            high_changes[c] = _mm256_maddubs_epi16(_mm256_unpackhi_epi8(a, b), one_and_minus_one);
        }
        change = _mm256_add_epi32(change, grey_change(low_changes));
        change = _mm256_add_epi32(change, grey_change(high_changes));
    }
    for (int c = 0; c < CHANNELS; c++) {
        sums->plain[c] += total(plain[c]);
        sums->squares[c] += total(widen(squares[c]));
    }
    sums->change += total(widen(change));
    return x;
}

/* Plain code, which the compiler turns into vectors. */
INLINE void sum_rest(const uint8_t *const *now, const uint8_t *const *before, int from, int w, Sums *sums,
                     int size) {
    uint32_t plain[CHANNELS] = {0};
    uint64_t squares[CHANNELS] = {0}, change = 0;
    const int shares[CHANNELS] = {RED_SHARE, GREEN_SHARE, BLUE_SHARE};
    for (int x = from; x < w; x++) {
        int grey = 0;
        for (int c = 0; c < CHANNELS; c++) {
            const uint32_t value = sample(now[c], x, size);
            plain[c] += value;
            squares[c] += value * value;
            grey += shares[c] * ((int)value - sample(before[c], x, size));
        }
        change += (uint32_t)abs(grey);
    }
    for (int c = 0; c < CHANNELS; c++) {
        sums->plain[c] += plain[c];
        sums->squares[c] += squares[c];
    }
    sums->change += change;
}

/* `now` and `before` are each R, G, B. Adds to `sums`. */
AVX2 void qv_sums(const Plane *now, const Plane *before, int w, int h, int size, Sums *sums) {
    for (int y = 0; y < h; y++) {
        const uint8_t *rows[CHANNELS], *earlier[CHANNELS];
        for (int c = 0; c < CHANNELS; c++) {
            rows[c] = row_of(now[c], y);
            earlier[c] = row_of(before[c], y);
        }
        if (size == WIDE) sum_rest(rows, earlier, 0, w, sums, WIDE);
        else sum_rest(rows, earlier, sum_narrow(rows, earlier, w, sums), w, sums, NARROW);
    }
}

#endif
