/* What the per-pixel loops share. native.py calls them through ctypes, so no Python header is needed.
 *
 * A plane is a pointer and a row stride in bytes. `wide` is 0 for 8-bit samples and 1 for 16-bit ones.
 * Each exported function branches on such flags once, into an inlined body that has them as constants.
 */
#if defined(__x86_64__) && defined(__GNUC__)
#define KERNEL

#include <immintrin.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define AVX2 __attribute__((target("avx2,fma")))
#define INLINE static inline __attribute__((always_inline)) AVX2
#define ALL _mm256_set1_ps
#define FETCH(p) __builtin_prefetch(p) /* only a hint: any address will do */

typedef struct {
    uint8_t *data;
    ptrdiff_t stride;
} Plane;

enum { BLACK, MIRROR, WRAP, CLAMP };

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

#endif
