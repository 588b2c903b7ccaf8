/* Unwinding the rows that rings.h makes, back into a picture. */

INLINE Floats chosen(Ints is_a, Floats a, Floats b) { return (Floats)(((Ints)a & is_a) | ((Ints)b & ~is_a)); }

/* A point's angle in turns, from 0 to 1. The series is 4.4.47 of Abramowitz and Stegun, which is right to
 * 0.00001 radians. */
INLINE Floats turns_of(Points p) {
    const float turn = 6.28318531f, least_side = 1e-20f;
    const Floats u = absolute(p.u), v = absolute(p.v);
    const Floats x = least(u, v) / greatest(greatest(u, v), all(least_side)), q = x * x;
    Floats turns = x *
                   (0.9998660f + q * (-0.3302995f + q * (0.1801410f + q * (-0.0851330f + q * 0.0208351f)))) *
                   (1 / turn);
    turns = chosen(v > u, 0.25f - turns, turns);
    turns = chosen(p.u < 0, 0.5f - turns, turns);
    return chosen(p.v < 0, 1 - turns, turns);
}

INLINE void unwind(const Plane *planes, int w, int h, const Route *route, const float *samples, int bands,
                   int size, int peak) {
    const Plane wound = planes[0], out = planes[1];
    const int row_length = wound.stride / size;
    const float farthest = bands * BAND * (1 - 1e-6f);
    for (int top = 0; top < h; top += TILE_H)
        for (int x = 0; x < w; x += TILE_W)
            for (int y = top; y < smaller(top + TILE_H, h); y++) {
                Points points[RUN_VECTORS];
                Ints band[RUN_VECTORS];
                Places places;
                follow_route(route, x, y, 1, points);
                for (int i = 0; i < RUN_VECTORS; i++) {
                    const Points p = points[i];
                    const Floats radius = least(root(p.u * p.u + p.v * p.v), all(farthest));
                    band[i] = __builtin_convertvector(radius * (1.0f / BAND), Ints);
                    points[i] = (Points){turns_of(p), radius + floats(band[i])};
                }
                for (int i = 0; i < RUN_VECTORS; i++) points[i].u *= looked_up(samples, (uint32_t *)&band[i]);
                places_of(points, row_length, bands * (BAND + 1), CLAMP, 0, row_length, &places);
                fetch_ahead(wound, &places, y, run_step(&places), size);
                fill_run(wound, &places, at(out, x, y, size), smaller(w - x, TILE_W), BILINEAR, size, peak);
            }
}

/* `planes` are those rows, and the output of w x h. The route leads to a pixel's place about the pivot, and
 * `samples` says how many a ring of each band has. */
ENTRY void NAMED(unwind)(const Plane *planes, int w, int h, const Route *route, const float *samples,
                         int bands, int size, int peak) {
    if (size == WIDE) unwind(planes, w, h, route, samples, bands, WIDE, peak);
    else unwind(planes, w, h, route, samples, bands, NARROW, peak);
}
