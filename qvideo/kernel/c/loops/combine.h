/* Combining two planes into one, sample by sample. */

enum { SUM, PRODUCT, QUOTIENT }; /* as in operations.py */

INLINE Floats combined(Floats a, Floats b, int how, float scale, float scale_b) {
    if (how == SUM) return a * scale + b * scale_b;
    if (how == PRODUCT) return a * b * scale;
    return (Floats)((Ints)least(a * scale / b, all(UINT16_MAX)) & (b != 0));
}

INLINE void combine_block(const uint8_t *a, const uint8_t *b, uint8_t *out, int count, int how, float scale,
                          float scale_b, int size_in, int size_out, int peak) {
    Floats x[HALVES], y[HALVES];
    load_block(a, count, size_in, x);
    load_block(b, count, size_in, y);
    store_block(out, combined(x[0], y[0], how, scale, scale_b), combined(x[1], y[1], how, scale, scale_b),
                count, size_out, peak);
}

INLINE void combine(const Plane *planes, int w, int h, int how, float scale, float scale_b, int size_in,
                    int size_out, int peak) {
    for (int y = 0; y < h; y++) {
        uint8_t *a = row_of(planes[0], y), *b = row_of(planes[1], y), *out = row_of(planes[2], y);
        FOR_BLOCKS(x, count, w,
                   combine_block(a + x * size_in, b + x * size_in, out + x * size_out, count, how, scale,
                                 scale_b, size_in, size_out, peak));
    }
}

/* `planes` are a, b and the output. */
ENTRY void NAMED(combine)(const Plane *planes, int w, int h, int how, float scale, float scale_b, int size_in,
                          int size_out, int peak) {
    if (size_in == NARROW && size_out == NARROW)
        combine(planes, w, h, how, scale, scale_b, NARROW, NARROW, peak);
    else if (size_in == NARROW) combine(planes, w, h, how, scale, scale_b, NARROW, WIDE, peak);
    else if (size_out == NARROW) combine(planes, w, h, how, scale, scale_b, WIDE, NARROW, peak);
    else combine(planes, w, h, how, scale, scale_b, WIDE, WIDE, peak);
}

INLINE void blend_block(const Plane *planes, int x, int y, int count, float scale, int size) {
    Floats a[HALVES], b[HALVES], matte[HALVES];
    load_block(at(planes[0], x, y, size), count, size, a);
    load_block(at(planes[1], x, y, size), count, size, b);
    load_block(at(planes[2], x, y, size), count, size, matte);
    UNROLLED for (int k = 0; k < HALVES; k++) b[k] += (a[k] - b[k]) * (matte[k] * scale);
    store_block(at(planes[3], x, y, size), b[0], b[1], count, size, UINT16_MAX);
}

/* `planes` are a, b, the matte and the output. The matte times `scale` is the share of a. */
ENTRY void NAMED(blend_through)(const Plane *planes, int w, int h, float scale, int size) {
    for (int y = 0; y < h; y++)
        if (size == WIDE) FOR_BLOCKS(x, count, w, blend_block(planes, x, y, count, scale, WIDE));
        else FOR_BLOCKS(x, count, w, blend_block(planes, x, y, count, scale, NARROW));
}
