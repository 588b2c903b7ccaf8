/* What the per-pixel loops share. native.py calls them through ctypes, so no Python header is needed.
 *
 * A plane is a pointer and a row stride in bytes. `size` is the bytes in a sample: NARROW or WIDE.
 * Each exported function branches on such arguments once, into an inlined body that has them as constants.
 */
#if defined(__x86_64__) && defined(__GNUC__)
#define KERNEL

#include <immintrin.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define AVX2 __attribute__((target("avx2,fma")))
#define INLINE static inline __attribute__((always_inline)) AVX2
#define ALL _mm256_set1_ps
#define FETCH(p) __builtin_prefetch(p) /* only a hint: any address will do */

/* Orders for the shuffles of four elements. */
#define EVENS _MM_SHUFFLE(2, 0, 2, 0)
#define ODDS _MM_SHUFFLE(3, 1, 3, 1)
#define SWAP_MIDDLE _MM_SHUFFLE(3, 1, 2, 0) /* mends the order after a step that works on each half alone */

typedef struct {
    uint8_t *data;
    ptrdiff_t stride;
} Plane;

enum { BLACK, MIRROR, WRAP, CLAMP };
enum { NARROW = 1, WIDE = 2 };
enum { CHANNELS = 3 };
enum { LANES = 8, BLOCK = 2 * LANES }; /* the floats in a vector, and the samples in a usual store */

INLINE int smaller(int a, int b) { return a < b ? a : b; }

INLINE uint8_t *row_of(Plane p, int y) { return p.data + y * p.stride; }

INLINE uint8_t *at(Plane p, int x, int y, int size) { return row_of(p, y) + (ptrdiff_t)x * size; }

INLINE int sample(const uint8_t *row, int x, int size) {
    return size == WIDE ? ((const uint16_t *)row)[x] : row[x];
}

INLINE __m256 load_lanes(const uint8_t *p, int size) {
    if (size == WIDE) return _mm256_cvtepi32_ps(_mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)p)));
    return _mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)p)));
}

/* Round, clip to 0..peak and store the first `count` (LANES or BLOCK) of a's and b's values. */
INLINE void store(uint8_t *p, __m256 a, __m256 b, int count, int size, int peak) {
    __m256i x = _mm256_cvtps_epi32(a), y = _mm256_cvtps_epi32(b);
    if (size == WIDE) {
        __m256i v = _mm256_permute4x64_epi64(_mm256_packus_epi32(x, y), SWAP_MIDDLE);
        v = _mm256_min_epu16(v, _mm256_set1_epi16((short)peak));
        if (count == BLOCK) _mm256_storeu_si256((__m256i *)p, v);
        else _mm_storeu_si128((__m128i *)p, _mm256_castsi256_si128(v));
    } else {
        const __m256i halves_in_turn = _mm256_setr_epi32(0, 4, 1, 5, 0, 0, 0, 0);
        __m256i v = _mm256_packs_epi32(x, y);
        v = _mm256_permutevar8x32_epi32(_mm256_packus_epi16(v, v), halves_in_turn);
        if (count == BLOCK) _mm_storeu_si128((__m128i *)p, _mm256_castsi256_si128(v));
        else _mm_storel_epi64((__m128i *)p, _mm256_castsi256_si128(v));
    }
}

#endif
