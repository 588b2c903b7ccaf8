/* A warp's second step: the values at a run's places. */
#include "cubic.h"

enum { PAIR = 2 };

/* A vector of `count` neighbours for each pixel from x on. They begin at (dx, dy) from its place. */
INLINE Uints taps(Plane source, const Places *places, int x, int dx, int dy, int count, int size) {
    return gathered(at(source, dx, dy, size), (const uint32_t *)places->index + x, size, count * size);
}

/* Fractions, from 0 to 1. */
INLINE Floats shares_at(const Uwords *fractions, int i) {
    return floats(load_lanes((const uint8_t *)fractions + i * LANES * WIDE, WIDE)) * (1.0f / PLACE_ONE);
}

INLINE Words between_words(Words a, Words b, Uwords fraction) {
    return a + part_of(b - a, (Words)(fraction >> 1));
}

INLINE Words between_bytes(Uwords pairs, Uwords fraction) {
    return between_words(fine_evens(pairs), fine_odds(pairs), fraction);
}

/* Samples 8-bit planes in 16-bit words, which adds under 0.03 of a level to the rounding error. */
INLINE void bilinear_narrow(Plane source, const Places *places, uint8_t *out) {
    for (int i = 0; i < TILE_W / BLOCK; i++) {
        const Words upper =
            between_bytes((Uwords)taps(source, places, i * BLOCK, 0, 0, PAIR, NARROW), places->across[i]);
        const Words lower =
            between_bytes((Uwords)taps(source, places, i * BLOCK, 0, 1, PAIR, NARROW), places->across[i]);
        const Words one_level = (1 << (WORD_BITS - 1 - SPARE_BITS)) + (Words){0};
        store_bytes(out + i * BLOCK, part_of(between_words(upper, lower, places->down[i]), one_level));
    }
}

INLINE Floats between(Floats a, Floats b, Floats share) { return a + (b - a) * share; }

INLINE Floats bilinear_wide(Plane source, const Places *places, int i) {
    const Floats across = shares_at(places->across, i);
    const Uints above = taps(source, places, i * LANES, 0, 0, PAIR, WIDE);
    const Uints below = taps(source, places, i * LANES, 0, 1, PAIR, WIDE);
    const Floats upper = between(floats(low_words(above)), floats(high_words(above)), across);
    const Floats lower = between(floats(low_words(below)), floats(high_words(below)), across);
    return between(upper, lower, shares_at(places->down, i));
}

INLINE Floats cubic_narrow(Plane source, const Places *places, int i) {
    Floats across[CUBIC_TAPS], down[CUBIC_TAPS], sum = {0};
    cubic_weights(shares_at(places->across, i), 1 << CUBIC_BITS, across);
    cubic_weights(shares_at(places->down, i), 1.0f / (1 << CUBIC_BITS), down);
    const Words evens = paired(rounded(across[0]), rounded(across[2]));
    const Words odds = paired(rounded(across[1]), rounded(across[3]));
    UNROLLED for (int r = 0; r < CUBIC_TAPS; r++) {
        const Uwords four = (Uwords)taps(source, places, i * LANES, -1, r - 1, CUBIC_TAPS, NARROW);
        sum += down[r] *
               floats(dot_pairs((Words)low_bytes(four), evens) + dot_pairs((Words)high_bytes(four), odds));
    }
    return sum;
}

INLINE Floats cubic_wide(Plane source, const Places *places, int i) {
    Floats across[CUBIC_TAPS], down[CUBIC_TAPS], sum = {0};
    cubic_weights(shares_at(places->across, i), 1, across);
    cubic_weights(shares_at(places->down, i), 1, down);
    UNROLLED for (int r = 0; r < CUBIC_TAPS; r++) {
        const Uints a = taps(source, places, i * LANES, -1, r - 1, CUBIC_TAPS, WIDE);
        const Uints b = taps(source, places, i * LANES + LANES / 2, -1, r - 1, CUBIC_TAPS, WIDE);
        const Uints left = PICK(a, b, EVENS), right = PICK(a, b, ODDS);
        sum += down[r] * (across[0] * floats(low_words(left)) + across[1] * floats(high_words(left)) +
                          across[2] * floats(low_words(right)) + across[3] * floats(high_words(right)));
    }
    return sum;
}

INLINE Floats blended(Plane source, const Places *places, int i, int sampling, int size) {
    if (sampling == BILINEAR) return bilinear_wide(source, places, i);
    return size == WIDE ? cubic_wide(source, places, i) : cubic_narrow(source, places, i);
}

/* Fills TILE_W samples of `out` from the bordered copy. */
INLINE void sample_run(Plane source, const Places *places, uint8_t *out, int sampling, int size, int peak) {
    if (sampling == NEAREST) {
        for (int x = 0; x < TILE_W; x += BLOCK) {
            const Uwords values =
                (Uwords)gathered(source.data, (const uint32_t *)places->index + x, size, WIDE);
            if (size == WIDE) STORE(out + x * WIDE, values);
            else store_bytes(out + x, (Words)low_bytes(values));
        }
        return;
    }
    if (sampling == BILINEAR && size == NARROW) {
        bilinear_narrow(source, places, out);
        return;
    }
    for (int i = 0; i < TILE_W / LANES; i += HALVES)
        store_block(out + i * LANES * size, blended(source, places, i, sampling, size),
                    blended(source, places, i + 1, sampling, size), BLOCK, size, peak);
}

APART void sample_any_run(Plane source, const Places *places, uint8_t *out, int sampling, int size,
                          int peak) {
    if (size == WIDE) sample_run(source, places, out, sampling, WIDE, peak);
    else sample_run(source, places, out, sampling, NARROW, peak);
}
