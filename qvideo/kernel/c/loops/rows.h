/* Each row of the output as a weighted sum of the source's rows. */

INLINE void weigh_block(Plane src, ptrdiff_t x, int count, const int32_t *rows, const float *weights,
                        int taps, uint8_t *out, int size, int peak) {
    Floats sums[HALVES] = {{0}};
    for (int t = 0; t < taps; t++) {
        Floats values[HALVES];
        load_block(row_of(src, rows[t]) + x * size, count, size, values);
        UNROLLED for (int k = 0; k < HALVES; k++) sums[k] += values[k] * weights[t];
    }
    store_block(out + x * size, sums[0], sums[1], count, size, peak);
}

INLINE void weigh_rows(const Plane *planes, int w, int h, const int32_t *rows, const float *weights, int taps,
                       int size, int peak) {
    const Plane src = planes[0], out = planes[1];
    for (int y = 0; y < h; y++, rows += taps, weights += taps)
        FOR_BLOCKS(x, count, w, weigh_block(src, x, count, rows, weights, taps, row_of(out, y), size, peak));
}

/* `planes` are the source, and the output of w x h. `rows` and `weights` are h x taps. */
ENTRY void NAMED(weigh_rows)(const Plane *planes, int w, int h, const int32_t *rows, const float *weights,
                             int taps, int size, int peak) {
    if (size == WIDE) weigh_rows(planes, w, h, rows, weights, taps, WIDE, peak);
    else weigh_rows(planes, w, h, rows, weights, taps, NARROW, peak);
}
