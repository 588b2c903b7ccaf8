/* The steps of a smear, as smear.py defines them. Light is in floats, and every width is whole blocks. */

enum { ENDS = 2 }; /* a ramp has a plane for each end; an even smear has only one */

/* One row: the light of `in`, times a weight, for each plane of `sums`. */
INLINE void add_row(const uint8_t *in, float *const *sums, int w, const float *light, const float *weights,
                    int ends, bool is_first, int size) {
    const float each[ENDS] = {weights[0], weights[ends - 1]};
    for (int x = 0; x < w; x += LANES) {
        uint32_t values[LANES];
        UNROLLED for (int k = 0; k < LANES; k++) values[k] = sample(in, x + k, size);
        const Floats found = looked_up(light, values);
        UNROLLED for (int e = 0; e < ends; e++)
            STORE(sums[e] + x, found * each[e] + (is_first ? all(0) : LOAD(Floats, sums[e] + x)));
    }
}

INLINE void add_light(const Plane *drawn, int count, const Plane *sums, int w, int h, const float *light,
                      const float *weights, int ends, bool is_fresh, int size) {
    for (int y = 0; y < h; y++) {
        float *const rows[ENDS] = {(float *)row_of(sums[0], y), (float *)row_of(sums[ends - 1], y)};
        for (int n = 0; n < count; n++) {
            const uint8_t *in = row_of(drawn[n], y);
            if (is_fresh && n == 0) add_row(in, rows, w, light, weights, ends, true, size);
            else add_row(in, rows, w, light, weights + n * ends, ends, false, size);
        }
    }
}

/* `weights` are count x ends. `light` has an entry for every value that a sample can hold. */
ENTRY void NAMED(add_light)(const Plane *drawn, int count, const Plane *sums, int ends, int w, int h,
                            const float *light, const float *weights, int is_fresh, int size) {
    if (ends == ENDS && size == WIDE) add_light(drawn, count, sums, w, h, light, weights, ENDS, is_fresh, WIDE);
    else if (ends == ENDS) add_light(drawn, count, sums, w, h, light, weights, ENDS, is_fresh, NARROW);
    else if (size == WIDE) add_light(drawn, count, sums, w, h, light, weights, 1, is_fresh, WIDE);
    else add_light(drawn, count, sums, w, h, light, weights, 1, is_fresh, NARROW);
}

typedef struct {
    Ints index[RUN_VECTORS]; /* of the sample at the left and above */
    Points shares[RUN_VECTORS];
} FinePlaces;

INLINE void fine_places(const Route *route, int x0, int y, int w, int h, int row_length, FinePlaces *places) {
    const float short_of_the_end = 1 - 1e-6f;
    const float nudge = 0.002f; /* so that rounding puts no whole number just below itself */
    follow_route(route, x0, y, places->shares);
    for (int i = 0; i < RUN_VECTORS; i++) {
        const Floats u = within(places->shares[i].u + nudge, 0, (w - 1) * short_of_the_end);
        const Floats v = within(places->shares[i].v + nudge, 0, (h - 1) * short_of_the_end);
        const Ints column = __builtin_convertvector(u, Ints), row = __builtin_convertvector(v, Ints);
        places->index[i] = row * row_length + column;
        places->shares[i] = (Points){u - floats(column), v - floats(row)};
    }
}

/* Between each place's sample and the one to its right. Most steps are so small that the places of a vector
 * lie side by side, and need no gathering. */
INLINE Floats across_row(const float *p, const uint32_t *index, Floats share, bool is_side_by_side) {
    if (is_side_by_side) return between(LOAD(Floats, p + index[0]), LOAD(Floats, p + index[0] + 1), share);
    const Uints a = gathered(p, index, sizeof(float), PAIR * sizeof(float));
    const Uints b = gathered(p, index + LANES / 2, sizeof(float), PAIR * sizeof(float));
    return between((Floats)PICK(a, b, EVENS), (Floats)PICK(a, b, ODDS), share);
}

INLINE void moved_values(const float *const *from, int ends, int row_length, const FinePlaces *places, int i,
                         bool is_side_by_side, Floats *moved) {
    const uint32_t *index = (const uint32_t *)&places->index[i];
    const Points shares = places->shares[i];
    UNROLLED for (int e = 0; e < ends; e++) moved[e] =
        between(across_row(from[e], index, shares.u, is_side_by_side),
                across_row(from[e] + row_length, index, shares.u, is_side_by_side), shares.v);
}

/* `still` is where each plane of `from` has the run's own pixels. */
INLINE void double_run(const float *const *from, const float *const *still, int ends, float *const *out,
                       int ends_out, int row_length, const FinePlaces *places, int columns) {
    for (int x = 0, i = 0; x < columns; x += LANES, i++) {
        Floats moved[ENDS];
        if (is_same(places->index[i], ((const int32_t *)places->index)[x] + (Ints){IN_ORDER}))
            moved_values(from, ends, row_length, places, i, true, moved);
        else moved_values(from, ends, row_length, places, i, false, moved);
        const Floats start = LOAD(Floats, still[0] + x);
        if (ends == 1) {
            STORE(out[0] + x, (start + moved[0]) * 0.5f);
            continue;
        }
        const Floats first = start * 0.5f + (moved[0] + moved[1]) * 0.25f;
        const Floats last = (start + LOAD(Floats, still[1] + x)) * 0.25f + moved[1] * 0.5f;
        STORE(out[0] + x, ends_out == 1 ? (first + last) * 0.5f : first);
        if (ends_out == ENDS) STORE(out[1] + x, last);
    }
}

typedef struct {
    int32_t left, top, w, h;
} Box;

INLINE void double_samples(const Plane *from, int ends, int w, int h, const Plane *to, int ends_out, Box box,
                           const Route *route) {
    const int row_length = from[0].stride / sizeof(float);
    const float *const planes[ENDS] = {(float *)from[0].data, (float *)from[ends - 1].data};
    for (int y = 0; y < box.h; y++)
        for (int x = 0; x < box.w; x += TILE_W) {
            const ptrdiff_t own = (ptrdiff_t)(box.top + y) * row_length + box.left + x;
            const float *const still[ENDS] = {planes[0] + own, planes[1] + own};
            float *const out[ENDS] = {(float *)row_of(to[0], y) + x, (float *)row_of(to[ends_out - 1], y) + x};
            FinePlaces places;
            fine_places(route, x, y, w, h, row_length, &places);
            double_run(planes, still, ends, out, ends_out, row_length, &places, smaller(box.w - x, TILE_W));
        }
}

/* The planes of `from` are w x h, with one stride, and those of `to` are the `box` in them. */
ENTRY void NAMED(double_samples)(const Plane *from, int ends, int w, int h, const Plane *to, int ends_out,
                                 const Box *box, const Route *route) {
    if (ends == 1) double_samples(from, 1, w, h, to, 1, *box, route);
    else if (ends_out == 1) double_samples(from, ENDS, w, h, to, 1, *box, route);
    else double_samples(from, ENDS, w, h, to, ENDS, *box, route);
}

INLINE void to_signal(const Plane *parts, int count, Plane out, int w, int h, const uint16_t *signal, int last,
                      int size) {
    for (int y = 0; y < h; y++)
        for (int x0 = 0; x0 < w; x0 += TILE_W) {
            const int columns = smaller(w - x0, TILE_W);
            Ints places[RUN_VECTORS];
            for (int x = 0; x < columns; x += LANES) {
                Floats sum = {0};
                for (int n = 0; n < count; n++) sum += LOAD(Floats, (float *)row_of(parts[n], y) + x0 + x);
                places[x / LANES] = rounded(root(root(within(sum, 0, 1))) * (float)last);
            }
            for (int x = 0; x < columns; x += BLOCK) {
                const Uints values = gathered(signal, (uint32_t *)places + x, WIDE, WIDE);
                if (size == WIDE) STORE(at(out, x0 + x, y, WIDE), values);
                else store_bytes(at(out, x0 + x, y, NARROW), (Words)values);
            }
        }
}

/* Of the sum of the `parts`. `last` is the last place in `signal`. */
ENTRY void NAMED(to_signal)(const Plane *parts, int count, const Plane *out, int w, int h,
                            const uint16_t *signal, int last, int size) {
    if (size == WIDE) to_signal(parts, count, *out, w, h, signal, last, WIDE);
    else to_signal(parts, count, *out, w, h, signal, last, NARROW);
}
