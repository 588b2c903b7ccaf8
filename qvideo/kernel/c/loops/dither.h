/* Dithering to a palette, with Sierra's "lite" diffusion. Each pixel waits on the last, so a vector holds the
 * channels of one; only the search for the nearest colour runs at full width. */

enum { PALETTE = 256 };  /* the palette's size; its last index is never chosen */
enum { UNKNOWN = 0 };    /* an empty entry of `nearest`, which holds each index plus one */
/* An error goes on in quarters: two to the right, one below, and one below and left. Only KEPT quarters of it
 * arrive, or a slight one would build up in a smooth area until it showed as a lone dot of a far colour. */
enum { KEPT = 3, ERROR_BITS = 4 };

typedef int32_t Pixel __attribute__((vector_size(sizeof(Piece)))); /* R, G, B and a spare lane */

/* The first of the nearest colours. Squares of 8-bit differences leave room for a place in their low bits. */
static TARGET __attribute__((noinline)) int search(const Ints colours[CHANNELS][PALETTE / LANES],
                                                   Pixel wanted) {
    Ints best = INT32_MAX + (Ints){0}, places = {IN_ORDER};
    for (int i = 0; i < PALETTE / LANES; i++, places += LANES) {
        Ints distance = {0};
        UNROLLED for (int c = 0; c < CHANNELS; c++) {
            const Ints difference = colours[c][i] - wanted[c];
            distance += difference * difference;
        }
        const Ints found = distance << BYTE_BITS | places, is_nearer = found < best;
        best = (found & is_nearer) | (best & ~is_nearer);
    }
    int first = INT32_MAX;
    for (int k = 0; k < LANES; k++) first = smaller(first, best[k]);
    return first & UINT8_MAX;
}

INLINE Pixel clipped(Pixel v) {
    v &= v > 0;
    return (v | (v > UINT8_MAX)) & UINT8_MAX;
}

/* `planes` are R, G, B and the output's places. `palette` has `count` colours. `nearest` has a byte for each
 * of the 2^24 colours, and is filled as they are met; threads may share it, as all would write the same.
 * `errors` is w + 1 Pixels of zeros. */
ENTRY void NAMED(dither)(const Plane *planes, int w, int h, const uint8_t *palette, int count,
                         uint8_t *nearest, uint8_t *errors) {
    Ints colours[CHANNELS][PALETTE / LANES];
    Pixel shown[PALETTE] = {0};
    for (int k = 0; k < PALETTE; k++)
        for (int c = 0; c < CHANNELS; c++)
            shown[k][c] = ((int32_t *)colours[c])[k] = palette[smaller(k, count - 1) * CHANNELS + c];
    /* Each value with its bits three apart. Indexed by these, near colours share lines of the cache. */
    uint32_t spread[UINT8_MAX + 1] = {0};
    for (int value = 0; value <= UINT8_MAX; value++)
        for (int bit = 0; bit < BYTE_BITS; bit++) spread[value] |= (value >> bit & 1) << bit * CHANNELS;
    for (int y = 0; y < h; y++) {
        const uint8_t *r = row_of(planes[0], y), *g = row_of(planes[1], y), *b = row_of(planes[2], y);
        uint8_t *out = row_of(planes[CHANNELS], y);
        Pixel left = {0}; /* the last pixel's error */
        for (ptrdiff_t x = 0; x < w; x++) {
            const Pixel above = LOAD(Pixel, errors + (x + 1) * sizeof(Pixel));
            const Pixel received = ((above + 2 * left) * KEPT + (1 << ERROR_BITS) / 2) >> ERROR_BITS;
            const Pixel wanted = clipped((Pixel){r[x], g[x], b[x]} + received);
            uint8_t *known = nearest + (spread[wanted[0]] << 2 | spread[wanted[1]] << 1 | spread[wanted[2]]);
            int place = __atomic_load_n(known, __ATOMIC_RELAXED);
            if (place == UNKNOWN) {
                place = search(colours, wanted) + 1;
                __atomic_store_n(known, place, __ATOMIC_RELAXED);
            }
            out[x] = place - 1;
            const Pixel error = wanted - shown[place - 1];
            STORE(errors + x * sizeof(Pixel), left + error);
            left = error;
        }
        STORE(errors + w * sizeof(Pixel), left);
    }
}
