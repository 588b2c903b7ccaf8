/* The usual colour: 8-bit 4:2:0, both ways. Words hold twice as many pixels as floats, and add under 0.03 of
 * a level to the rounding error. A vector of bytes is split into its even and odd pixels, which lie over one
 * vector of chroma. Each function returns how many pixels of its rows it has done. */

enum { FULL = 0, HALVED = 1 };   /* the values of a chroma shift */
enum { COLUMNS = CHANNELS + 1 }; /* a matrix's row: a weight for each channel, and then a constant */
enum { MOST_ROWS = 1 << HALVED };

/* The rows that share one row of chroma. At the foot of a picture of odd height, they are the same row. */
typedef struct {
    uint8_t *rgb[MOST_ROWS][CHANNELS], *luma[MOST_ROWS], *u, *v;
} Rows;

INLINE Rows rows_at(const Plane *rgb, const Plane *yuv, int y, int h, int shift_y) {
    Rows rows = {.u = row_of(yuv[1], y >> shift_y), .v = row_of(yuv[2], y >> shift_y)};
    for (int r = 0; r < MOST_ROWS; r++) {
        rows.luma[r] = row_of(yuv[0], smaller(y + r, h - 1));
        for (int c = 0; c < CHANNELS; c++) rows.rgb[r][c] = row_of(rgb[c], smaller(y + r, h - 1));
    }
    return rows;
}

enum { RGB_BITS = SPARE_BITS - 1 }; /* the fractional bits of a sum that may pass white */
enum { SHARE_ONE = 1 << 15 };       /* a share of 1, as part_of takes it */
enum { ROWS_AHEAD = 2 };            /* the prefetch distance: two rows at once defeat the processor's own */

/* Whether luma adds alike to all three channels, and by less than twice itself. */
INLINE bool is_from_yuv(const float *m) {
    return m[0] == m[COLUMNS] && m[0] == m[2 * COLUMNS] && m[0] >= 0 && m[0] * (SHARE_ONE / 2) < INT16_MAX;
}

/* Whether each weight is a share, and every result lies from 0 to 255. */
INLINE bool is_to_yuv(const float *m) {
    for (int c = 0; c < CHANNELS; c++, m += COLUMNS) {
        double low = m[CHANNELS], high = m[CHANNELS];
        for (int k = 0; k < CHANNELS; k++) {
            if (m[k] < 0) low += m[k] * UINT8_MAX;
            else high += m[k] * UINT8_MAX;
        }
        if (!(low >= 0 && high < UINT8_MAX)) return false;
    }
    return true;
}

/* Added before the fractional bits are cut off: half a level, less the half step that those bits round up. */
static const float ROUNDING = 0.5f - 0.5f / (1 << RGB_BITS);

INLINE Words all_words(float value) { return (int16_t)rintf(value) + (Words){0}; }

INLINE int usual_to_rgb(const Rows *rows, int w, const Floats given[CHANNELS][COLUMNS]) {
    const Words luma_share = all_words(given[0][0][0] * (SHARE_ONE >> (SPARE_BITS - RGB_BITS)));
    Floats m[CHANNELS][COLUMNS];
    for (int c = 0; c < CHANNELS; c++)
        for (int k = 0; k < COLUMNS; k++)
            m[c][k] = (given[c][k] + (k == CHANNELS ? ROUNDING : 0)) * (float)(1 << RGB_BITS);
    ptrdiff_t x = 0;
    for (; x + VECTOR_BYTES <= w; x += VECTOR_BYTES) {
        Floats u[HALVES], v[HALVES];
        Words rest[CHANNELS];
        load_block(rows->u + (x >> HALVED), BLOCK, NARROW, u);
        load_block(rows->v + (x >> HALVED), BLOCK, NARROW, v);
        UNROLLED for (int c = 0; c < CHANNELS; c++) rest[c] =
            to_words(rounded(m[c][3] + m[c][2] * v[0] + m[c][1] * u[0]),
                     rounded(m[c][3] + m[c][2] * v[1] + m[c][1] * u[1]));
        UNROLLED for (int r = 0; r < MOST_ROWS; r++) {
            const Uwords luma = LOAD(Uwords, rows->luma[r] + x);
            const Words evens = part_of(fine_evens(luma), luma_share),
                        odds = part_of(fine_odds(luma), luma_share);
            UNROLLED for (int c = 0; c < CHANNELS; c++)
                STORE(rows->rgb[r][c] + x, to_byte_pairs(clipped_sum(evens, rest[c]) >> RGB_BITS,
                                                         clipped_sum(odds, rest[c]) >> RGB_BITS));
        }
    }
    return x;
}

INLINE Words weighed_words(const Words row[COLUMNS], const Words rgb[CHANNELS]) {
    return (row[3] + part_of(rgb[0], row[0]) + part_of(rgb[1], row[1]) + part_of(rgb[2], row[2])) >>
           SPARE_BITS;
}

INLINE int usual_to_yuv(const Rows *rows, int w, const float *matrix) {
    const ptrdiff_t ahead = ROWS_AHEAD * (rows->rgb[1][0] - rows->rgb[0][0]);
    const ptrdiff_t luma_ahead = ROWS_AHEAD * (rows->luma[1] - rows->luma[0]);
    Words m[CHANNELS][COLUMNS];
    for (int c = 0; c < CHANNELS; c++) {
        for (int k = 0; k < CHANNELS; k++) m[c][k] = all_words(matrix[c * COLUMNS + k] * SHARE_ONE);
        m[c][CHANNELS] = all_words((matrix[c * COLUMNS + CHANNELS] + 0.5f) * (1 << SPARE_BITS));
    }
    ptrdiff_t x = 0;
    for (; x + VECTOR_BYTES <= w; x += VECTOR_BYTES) {
        Words means[CHANNELS] = {0};
        UNROLLED for (int r = 0; r < MOST_ROWS; r++) {
            Words evens[CHANNELS], odds[CHANNELS];
            UNROLLED for (int c = 0; c < CHANNELS; c++) {
                FETCH(rows->rgb[r][c] + x + ahead);
                const Uwords pairs = LOAD(Uwords, rows->rgb[r][c] + x);
                evens[c] = fine_evens(pairs), odds[c] = fine_odds(pairs);
                means[c] += (Words)(((Uwords)evens[c] + (Uwords)odds[c]) / (2 * MOST_ROWS));
            }
            FETCH(rows->luma[r] + x + luma_ahead);
            STORE(rows->luma[r] + x, to_byte_pairs(weighed_words(m[0], evens), weighed_words(m[0], odds)));
        }
        store_bytes(rows->u + (x >> HALVED), weighed_words(m[1], means));
        store_bytes(rows->v + (x >> HALVED), weighed_words(m[2], means));
    }
    return x;
}
