/* A warp's second step: the values at a run's places. The taps are first copied side by side, a row of each
 * pixel's at a time, so that the arithmetic meets only whole vectors. */

enum { NEAREST, BILINEAR, CUBIC };        /* as in operations.py */
enum { PAIR = 2, CUBIC_TAPS = 4 };        /* across, and down */
enum { SPARE_BITS = 7, CUBIC_BITS = 14 }; /* fractional ones: of an 8-bit sample in a word, and of a weight */

static const float CUBIC_SHARPNESS = -0.75f; /* Keys's a, as OpenCV has it */

typedef struct {
    Uints rows[CUBIC_TAPS][TILE_W * CUBIC_TAPS * WIDE / VECTOR_BYTES];
} Taps;

/* `corner` is the first tap of a pixel whose index is 0. */
INLINE void gather(const uint8_t *corner, ptrdiff_t stride, const Places *places, int side, Taps *taps, int size) {
    const size_t bytes = side * size;
    const uint8_t *rows[CUBIC_TAPS];
    for (int r = 0; r < side; r++) rows[r] = corner + r * stride;
    UNROLLED for (ptrdiff_t x = 0; x < TILE_W; x++) {
        const size_t index = ((const uint32_t *)places->index)[x];
        for (int r = 0; r < side; r++) memcpy((uint8_t *)taps->rows[r] + x * bytes, rows[r] + index * size, bytes);
        KEEP_SCALAR;
    }
}

/* Fractions, from 0 to 1. */
INLINE Floats shares_at(const Uwords *fractions, int i) {
    return floats(load_lanes((const uint8_t *)fractions + i * LANES * WIDE, WIDE)) * (1.0f / PLACE_ONE);
}

INLINE Words between_words(Words a, Words b, Uwords fraction) { return a + part_of(b - a, (Words)(fraction >> 1)); }

INLINE Words between_bytes(Uwords pairs, Uwords fraction) {
    return between_words((Words)(low_bytes(pairs) << SPARE_BITS), (Words)(high_bytes(pairs) << SPARE_BITS), fraction);
}

/* In words, which adds under 0.03 of a level to the rounding error. */
INLINE void bilinear_narrow(const Taps *taps, const Places *places, uint8_t *out) {
    for (int i = 0; i < TILE_W / BLOCK; i++) {
        const Words upper = between_bytes((Uwords)taps->rows[0][i], places->across[i]);
        const Words lower = between_bytes((Uwords)taps->rows[1][i], places->across[i]);
        const Words one_level = (1 << (WORD_BITS - 1 - SPARE_BITS)) + (Words){0};
        store_bytes(out + i * BLOCK, part_of(between_words(upper, lower, places->down[i]), one_level));
    }
}

INLINE Floats between(Floats a, Floats b, Floats share) { return a + (b - a) * share; }

INLINE Floats bilinear_wide(const Taps *taps, const Places *places, int i) {
    const Floats across = shares_at(places->across, i);
    const Uints above = taps->rows[0][i], below = taps->rows[1][i];
    const Floats upper = between(floats(low_words(above)), floats(high_words(above)), across);
    const Floats lower = between(floats(low_words(below)), floats(high_words(below)), across);
    return between(upper, lower, shares_at(places->down, i));
}

/* They add up to `sum`. */
INLINE void cubic_weights(Floats t, float sum, Floats weights[CUBIC_TAPS]) {
    const Floats square = t * t, outer = (t - square) * (CUBIC_SHARPNESS * sum); /* the first and the last */
    const Floats smooth = square * (3 * sum - 2 * sum * t);
    weights[3] = outer * t;
    weights[0] = outer - weights[3];
    weights[2] = smooth - weights[0];
    weights[1] = sum - smooth - weights[3];
}

INLINE Floats cubic_narrow(const Taps *taps, const Places *places, int i) {
    Floats across[CUBIC_TAPS], down[CUBIC_TAPS], sum = {0};
    cubic_weights(shares_at(places->across, i), 1 << CUBIC_BITS, across);
    cubic_weights(shares_at(places->down, i), 1.0f / (1 << CUBIC_BITS), down);
    const Words evens = paired(rounded(across[0]), rounded(across[2]));
    const Words odds = paired(rounded(across[1]), rounded(across[3]));
    UNROLLED for (int r = 0; r < CUBIC_TAPS; r++) {
        const Uwords four = (Uwords)taps->rows[r][i];
        sum += down[r] * floats(dot_pairs((Words)low_bytes(four), evens) + dot_pairs((Words)high_bytes(four), odds));
    }
    return sum;
}

INLINE Floats cubic_wide(const Taps *taps, const Places *places, int i) {
    Floats across[CUBIC_TAPS], down[CUBIC_TAPS], sum = {0};
    cubic_weights(shares_at(places->across, i), 1, across);
    cubic_weights(shares_at(places->down, i), 1, down);
    UNROLLED for (int r = 0; r < CUBIC_TAPS; r++) {
        const Uints a = taps->rows[r][PAIR * i], b = taps->rows[r][PAIR * i + 1];
        const Uints left = PICK(a, b, EVENS), right = PICK(a, b, ODDS);
        sum += down[r] * (across[0] * floats(low_words(left)) + across[1] * floats(high_words(left)) +
                          across[2] * floats(low_words(right)) + across[3] * floats(high_words(right)));
    }
    return sum;
}

INLINE Floats blended(const Taps *taps, const Places *places, int i, int sampling, int size) {
    if (sampling == BILINEAR) return bilinear_wide(taps, places, i);
    return size == WIDE ? cubic_wide(taps, places, i) : cubic_narrow(taps, places, i);
}

/* Fills TILE_W samples of `out` from the bordered copy. */
INLINE void sample_run(Plane source, const Places *places, uint8_t *out, int sampling, int size, int peak) {
    Taps taps;
    if (sampling == NEAREST) {
        gather(source.data, source.stride, places, 1, &taps, size);
        memcpy(out, taps.rows[0], TILE_W * size);
        return;
    }
    if (sampling == BILINEAR) gather(source.data, source.stride, places, PAIR, &taps, size);
    else gather(at(source, -1, -1, size), source.stride, places, CUBIC_TAPS, &taps, size);
    if (sampling == BILINEAR && size == NARROW) {
        bilinear_narrow(&taps, places, out);
        return;
    }
    for (int i = 0; i < TILE_W / LANES; i += HALVES)
        store_block(out + i * LANES * size, blended(&taps, places, i, sampling, size),
                    blended(&taps, places, i + 1, sampling, size), BLOCK, size, peak);
}
