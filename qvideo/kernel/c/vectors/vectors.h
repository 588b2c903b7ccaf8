/* The compiler's vector types, on which +, *, &, >> and comparisons work lane by lane; and blocks of samples.
 *
 * A cast between two of these types keeps the bits. What C has no operator for is in neon.h and x86.h.
 */
#pragma once
#include "../planes.h"

#define VECTOR __attribute__((vector_size(VECTOR_BYTES)))
typedef float Floats VECTOR;
typedef int32_t Ints VECTOR;
typedef uint32_t Uints VECTOR;
typedef int16_t Words VECTOR;
typedef uint16_t Uwords VECTOR;
typedef uint32_t Piece __attribute__((vector_size(16))); /* 128 bits of a vector */

enum { LANES = sizeof(Floats) / sizeof(float), BLOCK = sizeof(Words) / sizeof(int16_t) };
enum { HALVES = BLOCK / LANES, PIECES = VECTOR_BYTES / sizeof(Piece) };

#define INLINE PLAIN TARGET
#define APART static TARGET __attribute__((noinline)) /* one copy for all callers, which builds sooner */
#define ENTRY EXPORT TARGET

#ifdef __aarch64__
#include "neon.h"
#else
#include "x86.h"
#endif

#if VECTOR_BYTES == 16
#define IN_ORDER 0, 1, 2, 3
#define LOW_TWICE 0, 0, 1, 1
#define HIGH_TWICE 2, 2, 3, 3
#define EVENS 0, 2, 4, 6
#define ODDS 1, 3, 5, 7
#else
#define IN_ORDER 0, 1, 2, 3, 4, 5, 6, 7
#define LOW_TWICE 0, 0, 1, 1, 2, 2, 3, 3
#define HIGH_TWICE 4, 4, 5, 5, 6, 6, 7, 7
#define EVENS 0, 2, 4, 6, 8, 10, 12, 14
#define ODDS 1, 3, 5, 7, 9, 11, 13, 15
#endif

/* Picks these lanes, counting a's and then b's. */
#ifdef __clang__
#define PICK_AS(type, a, b, ...) __builtin_shufflevector((type)(a), (type)(b), __VA_ARGS__)
#else
#define PICK_AS(type, a, b, ...) __builtin_shuffle((type)(a), (type)(b), (type){__VA_ARGS__})
#endif
#define PICK(a, b, lanes) ((__typeof__(a))PICK_AS(Ints, a, b, lanes))

/* A vector at any address. */
#define LOAD(type, p)                                                                                        \
    ({                                                                                                       \
        type loaded;                                                                                         \
        memcpy(&loaded, p, sizeof loaded);                                                                   \
        loaded;                                                                                              \
    })
#define STORE(p, v)                                                                                          \
    ({                                                                                                       \
        const __auto_type stored = (v);                                                                      \
        memcpy(p, &stored, sizeof stored);                                                                   \
    })

INLINE Floats all(float value) { return value - (Floats){0}; }

INLINE Floats floats(Ints v) { return __builtin_convertvector(v, Floats); }

INLINE Floats absolute(Floats v) { return (Floats)((Ints)v & INT32_MAX); }

INLINE Floats within(Floats v, float low, float high) { return least(greatest(v, all(low)), all(high)); }

INLINE Floats chosen(Ints is_a, Floats a, Floats b) { return (Floats)(((Ints)a & is_a) | ((Ints)b & ~is_a)); }

INLINE Uwords low_bytes(Uwords v) { return v & UINT8_MAX; }

INLINE Uwords high_bytes(Uwords v) { return v >> BYTE_BITS; }

/* 8-bit samples are worked on as words with these fractional bits. */
enum { SPARE_BITS = 7 };

INLINE Words fine_evens(Uwords pairs) { return (Words)(low_bytes(pairs) << SPARE_BITS); }

INLINE Words fine_odds(Uwords pairs) { return (Words)(high_bytes(pairs) << SPARE_BITS); }

INLINE Ints low_words(Uints v) { return (Ints)(v & UINT16_MAX); }

INLINE Ints high_words(Uints v) { return (Ints)(v >> WORD_BITS); }

/* Two 16-bit numbers in each lane, as dot_pairs takes them. */
INLINE Words paired(Ints low, Ints high) {
    return (Words)((Uints)low_words((Uints)low) | (Uints)high << WORD_BITS);
}

/* Reads `count` samples, and repeats the last one to fill a BLOCK. */
static __attribute__((noinline)) void pad(const uint8_t *p, int count, int size, uint8_t *padded) {
    for (int x = 0; x < BLOCK; x++) set_sample(padded, x, sample(p, smaller(x, count - 1), size), size);
}

/* The first `count` samples of a block: BLOCK, but for the end of a row. */
INLINE void load_block(const uint8_t *p, int count, int size, Floats halves[HALVES]) {
    uint8_t padded[BLOCK * WIDE];
    if (count < BLOCK) pad(p, count, size, padded);
    for (int k = 0; k < HALVES; k++)
        halves[k] = floats(load_lanes((count < BLOCK ? padded : p) + k * LANES * size, size));
}

/* Loads half a block, in the same way. */
INLINE Floats load_half(const uint8_t *p, int count, int size) {
    uint8_t padded[BLOCK * WIDE];
    if (count < LANES) pad(p, count, size, padded);
    return floats(load_lanes(count < LANES ? padded : p, size));
}

/* Round, clip to 0..peak and store the first `count` values. */
INLINE void store_block(uint8_t *p, Floats left, Floats right, int count, int size, int peak) {
    uint8_t block[BLOCK * WIDE], *to = count < BLOCK ? block : p;
    if (size == WIDE)
        STORE(to, least_words(to_uwords(rounded(left), rounded(right)), (uint16_t)peak + (Uwords){0}));
    else store_bytes(to, to_words(rounded(left), rounded(right)));
    if (count < BLOCK) memcpy(p, block, (size_t)count * size);
}

/* Runs the statement for each block of a row. All but the last have a constant `count`. */
#define FOR_BLOCKS(x, count, w, statement)                                                                   \
    do {                                                                                                     \
        ptrdiff_t x = 0;                                                                                     \
        for (const int count = BLOCK; x + BLOCK <= (w); x += BLOCK) statement;                               \
        const int count = (unsigned)(w) % BLOCK;                                                             \
        if (count > 0) statement;                                                                            \
    } while (0)

/* The `bytes` (2, 4 or 8) at p + index[k]·step, side by side, for as many k as fill a vector. NEON has no
 * gather instruction, and plain loads into lanes beat that of AMD, and of Intel since its microcode update.
 */
INLINE Uints gathered(const void *p, const uint32_t *index, size_t step, int bytes) {
    Piece pieces[PIECES];
    UNROLLED for (int i = 0; i < PIECES; i++, index += sizeof(Piece) / bytes) {
#define FILL(type)                                                                                           \
    if (bytes == sizeof(type)) {                                                                             \
        type lanes __attribute__((vector_size(sizeof(Piece)))) = {0};                                        \
        UNROLLED for (size_t k = 0; k < sizeof(Piece) / sizeof(type); k++) {                                 \
            lanes[k] = LOAD(type, (const uint8_t *)p + index[k] * step);                                     \
            IN_REGISTER(lanes);                                                                              \
        }                                                                                                    \
        pieces[i] = (Piece)lanes;                                                                            \
    }
        FILL(uint16_t)
        FILL(uint32_t)
        FILL(uint64_t)
    }
    return joined(pieces);
}
