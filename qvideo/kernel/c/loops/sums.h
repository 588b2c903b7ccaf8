/* Statistics, in whole numbers, so that no order of summing changes them. */

/* CSums in native.py mirrors this. */
typedef struct {
    uint64_t plain[CHANNELS], squares[CHANNELS];
    uint64_t change; /* the absolute change in grey, in thousandths */
} Sums;

enum { RED_SHARE = 299, GREEN_SHARE = 587, BLUE_SHARE = 114 }; /* grey's weights, in thousandths */
enum { SUMMED_VECTORS = 128 };                                 /* more at once could overflow a lane */
enum { LOW_PEAK = 4095 };                                      /* the peak up to which that holds */

INLINE uint64_t total(Ints v) {
    uint64_t sum = 0;
    for (int k = 0; k < LANES; k++) sum += (uint32_t)v[k];
    return sum;
}

INLINE void add_change(const Words change[CHANNELS], Uints *sum) {
    Ints red_green[HALVES], blue[HALVES];
    weigh_words(change[0], RED_SHARE, change[1], GREEN_SHARE, red_green);
    weigh_words(change[2], BLUE_SHARE, change[2], 0, blue);
    *sum += (Uints)magnitude(red_green[0] + blue[0]) + (Uints)magnitude(red_green[1] + blue[1]);
}

/* Sums the bytes from `first` up to `last`, which fill whole vectors. Samples have at most 12 bits. */
INLINE void sum_vectors(const uint8_t *const *now, const uint8_t *const *before, ptrdiff_t first,
                        ptrdiff_t last, Sums *sums, int size) {
    Uints plain[CHANNELS] = {0}, squares[CHANNELS] = {0}, change = {0};
    for (ptrdiff_t x = first; x < last; x += VECTOR_BYTES) {
        Words changes[HALVES][CHANNELS];
        UNROLLED for (int c = 0; c < CHANNELS; c++) {
            const Uwords a = LOAD(Uwords, now[c] + x), b = LOAD(Uwords, before[c] + x);
            if (size == WIDE) {
                plain[c] += (Uints)dot_pairs((Words)a, 1 + (Words){0});
                squares[c] += (Uints)dot_pairs((Words)a, (Words)a);
                changes[0][c] = (Words)(a - b);
                continue;
            }
            const Words low = (Words)low_bytes(a), high = (Words)high_bytes(a);
            plain[c] += (Uints)(low + high); /* two counts a lane, which stay apart */
            squares[c] += (Uints)(dot_pairs(low, low) + dot_pairs(high, high));
            changes[0][c] = low - (Words)low_bytes(b);
            changes[1][c] = high - (Words)high_bytes(b);
        }
        add_change(changes[0], &change);
        if (size == NARROW) add_change(changes[1], &change);
    }
    UNROLLED for (int c = 0; c < CHANNELS; c++) {
        sums->plain[c] += total(size == WIDE ? (Ints)plain[c] : low_words(plain[c]) + high_words(plain[c]));
        sums->squares[c] += total((Ints)squares[c]);
    }
    sums->change += total((Ints)change);
}

/* Sums the end of a row, which fills no vector: zeros add nothing. */
INLINE void sum_end(const uint8_t *const *now, const uint8_t *const *before, int first, int last, Sums *sums,
                    int size) {
    uint8_t a[CHANNELS][VECTOR_BYTES] = {{0}}, b[CHANNELS][VECTOR_BYTES] = {{0}};
    for (int c = 0; c < CHANNELS; c++) {
        memcpy(a[c], now[c] + first, last - first);
        memcpy(b[c], before[c] + first, last - first);
    }
    sum_vectors((const uint8_t *[]){a[0], a[1], a[2]}, (const uint8_t *[]){b[0], b[1], b[2]}, 0, VECTOR_BYTES,
                sums, size);
}

/* Sums samples of more bits. It is plain code, which the compiler turns into vectors. */
INLINE void sum_deep(const uint8_t *const *now, const uint8_t *const *before, ptrdiff_t w, Sums *sums) {
    uint32_t plain[CHANNELS] = {0};
    uint64_t squares[CHANNELS] = {0}, change = 0;
    const int shares[CHANNELS] = {RED_SHARE, GREEN_SHARE, BLUE_SHARE};
    for (ptrdiff_t x = 0; x < w; x++) {
        int grey = 0;
        for (int c = 0; c < CHANNELS; c++) {
            const uint32_t value = sample(now[c], x, WIDE);
            plain[c] += value;
            squares[c] += value * value;
            grey += shares[c] * ((int)value - sample(before[c], x, WIDE));
        }
        change += (uint32_t)abs(grey);
    }
    for (int c = 0; c < CHANNELS; c++) {
        sums->plain[c] += plain[c];
        sums->squares[c] += squares[c];
    }
    sums->change += change;
}

INLINE void sum_row(const uint8_t *const *now, const uint8_t *const *before, int w, Sums *sums, int size) {
    const int bytes = w * size, filled = bytes - bytes % VECTOR_BYTES, step = SUMMED_VECTORS * VECTOR_BYTES;
    for (int first = 0; first < filled; first += step)
        sum_vectors(now, before, first, smaller(first + step, filled), sums, size);
    if (filled < bytes) sum_end(now, before, filled, bytes, sums, size);
}

/* `now` and `before` are each R, G, B. Adds to `sums`. */
ENTRY void NAMED(sums)(const Plane *now, const Plane *before, int w, int h, int size, int peak, Sums *sums) {
    for (int y = 0; y < h; y++) {
        const uint8_t *rows[CHANNELS], *earlier[CHANNELS];
        for (int c = 0; c < CHANNELS; c++) {
            rows[c] = row_of(now[c], y);
            earlier[c] = row_of(before[c], y);
        }
        if (size == NARROW) sum_row(rows, earlier, w, sums, NARROW);
        else if (peak <= LOW_PEAK) sum_row(rows, earlier, w, sums, WIDE);
        else sum_deep(rows, earlier, w, sums);
    }
}
