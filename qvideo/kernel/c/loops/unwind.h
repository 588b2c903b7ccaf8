/* Drawing the output's pixels of a smear in polar coordinates, band by band. */

enum { BATCH_W = sizeof(Piece), BATCH_H = TILE_W / BATCH_W };

/* A walk over the pixels between two radii. It takes BATCH_H rows at a time, first left of the pivot and then
 * right of it. Each step is a batch of BATCH_W pixels of those rows, which read the same few cache lines. */
typedef struct {
    float inner, outer;
    int w, h;
    int top;
    bool is_right;
    int x[BATCH_H], ends[BATCH_H]; /* where each row of the batch begins, and where the row's pixels end */
    int left;                      /* the most pixels that are left in any row */
} Walk;

INLINE Walk walk_between(float inner, float outer, int w, int h) {
    return (Walk){.inner = inner, .outer = outer, .w = w, .h = h, .top = -BATCH_H, .is_right = true};
}

/* The first pixel of each row that is right of a circle's left side, or of its right side. */
APART Ints crossings(const float *to_pivot, const Walk *walk, Floats rows, float radius) {
    const Floats v = rows * to_pivot[4] + to_pivot[5];
    const Floats half_chord = root(greatest(radius * radius - v * v, all(0)));
    const Floats x = ((walk->is_right ? half_chord : -half_chord) - to_pivot[2]) / to_pivot[0];
    return rounded(within(x + 0.5f, 0, walk->w)) & (rows < (float)walk->h);
}

/* Moves on to the next rows, or to their other side, until there are pixels. Returns false at the end. */
APART bool next_side(const float *to_pivot, Walk *walk) {
    while (walk->left <= 0) {
        if (walk->is_right) walk->top += BATCH_H;
        walk->is_right = !walk->is_right;
        if (walk->top >= walk->h) return false;
        for (int y = 0; y < BATCH_H; y += LANES) {
            const Floats rows = (Floats){IN_ORDER} + (float)(walk->top + y);
            STORE(walk->x + y, crossings(to_pivot, walk, rows, walk->is_right ? walk->inner : walk->outer));
            STORE(walk->ends + y,
                  crossings(to_pivot, walk, rows, walk->is_right ? walk->outer : walk->inner));
        }
        for (int y = 0; y < BATCH_H; y++)
            if (walk->ends[y] - walk->x[y] > walk->left) walk->left = walk->ends[y] - walk->x[y];
    }
    return true;
}

INLINE bool next_batch(const float *to_pivot, Walk *walk) {
    for (int y = 0; y < BATCH_H; y++) walk->x[y] += BATCH_W;
    walk->left -= BATCH_W;
    return walk->left > 0 || next_side(to_pivot, walk);
}

/* The pixels of a batch's vector number i. */
INLINE Points batch_pixels(const Walk *walk, int i) {
    const int y = i * LANES / BATCH_W;
    return (Points){(Floats){IN_ORDER} + (float)(i * LANES % BATCH_W) + (float)walk->x[y],
                    all(walk->top + y)};
}

/* Copies a batch between a run and the output, in the direction that `is_storing` says. */
INLINE void copy_batch(const Walk *walk, uint8_t *run, Plane out, bool is_storing, int size) {
    for (int y = 0; y < BATCH_H; y++, run += BATCH_W * size) {
        const int count = walk->ends[y] - walk->x[y];
        if (count <= 0) continue;
        uint8_t *own = at(out, walk->x[y], walk->top + y, size);
        FETCH(own + BATCH_H * out.stride); /* for the next rows */
        uint8_t *to = is_storing ? own : run, *from = is_storing ? run : own;
        if (count >= BATCH_W && size == NARROW) memcpy(to, from, BATCH_W);
        else memcpy(to, from, (size_t)smaller(count, BATCH_W) * size);
    }
}

/* A point's angle in turns, from 0 to 1. The series is 4.4.47 of Abramowitz and Stegun, which is right to
 * 0.00001 radians. */
INLINE Floats turns_of(Points p) {
    const float least_side = 1e-20f;
    const Floats u = absolute(p.u), v = absolute(p.v);
    const Floats x = least(u, v) / greatest(greatest(u, v), all(least_side)), q = x * x;
    Floats turns = x *
                   (0.9998660f + q * (-0.3302995f + q * (0.1801410f + q * (-0.0851330f + q * 0.0208351f)))) *
                   (1 / TURN);
    turns = chosen(v > u, 0.25f - turns, turns);
    turns = chosen(p.u < 0, 0.5f - turns, turns);
    return chosen(p.v < 0, 1 - turns, turns);
}

/* The column and the ring at which pixels lie in a band. */
INLINE Points in_band(const Polar *polar, const Band *band, Points pixels) {
    const Points p = mapped(polar->to_pivot, pixels);
    return (Points){turns_of(p) * (float)band->columns,
                    (root(p.u * p.u + p.v * p.v) - band->inner) * (1 / band->spacing)};
}

/* Finds those of a whole batch. Away from the pivot, a parabola through three pixels of a row will do. */
INLINE void batch_in_band(const Polar *polar, const Band *band, const Walk *walk, Points *restrict points) {
    enum { NEAR_THE_PIVOT = 40, ROW = BATCH_W / LANES };
    if (band->inner < NEAR_THE_PIVOT) {
        for (int i = 0; i < RUN_VECTORS; i++) points[i] = in_band(polar, band, batch_pixels(walk, i));
        return;
    }
    const float half = (BATCH_W - 1) / 2.f;
    for (int top = 0; top < BATCH_H; top += LANES) {
        const Floats xs = floats(LOAD(Ints, walk->x + top)),
                     ys = (Floats){IN_ORDER} + (float)(walk->top + top);
        Points knots[3];
        UNROLLED for (int k = 0; k < 3; k++) knots[k] = in_band(polar, band, (Points){xs + k * half, ys});
        const Points middle = knots[1],
                     slope = {(knots[2].u - knots[0].u) / 2, (knots[2].v - knots[0].v) / 2};
        const Points bend = {knots[2].u - middle.u - slope.u, knots[2].v - middle.v - slope.v};
        for (int y = 0; y < LANES; y++) UNROLLED for (int i = 0; i < ROW; i++) {
                const Floats t = ((Floats){IN_ORDER} + (float)(i * LANES)) / half - 1;
                points[(top + y) * ROW + i] = (Points){middle.u[y] + t * slope.u[y] + t * t * bend.u[y],
                                                       middle.v[y] + t * slope.v[y] + t * t * bend.v[y]};
            }
    }
}

/* Interpolates a band's pixels between its rings and columns. */
APART void unwind(const Polar *polar, const Band *band, const Image *wound, const Plane *outs, int w, int h) {
    const int row_length = row_length_of(wound);
    for (Walk walk = walk_between(band->inner, band->outer, w, h); next_batch(polar->to_pivot, &walk);) {
        Points points[RUN_VECTORS];
        Places places;
        Run runs[CHANNELS];
        batch_in_band(polar, band, &walk, points);
        const float last_column = band->columns, last_ring = band->rings - 1;
        for (int i = 0; i < TILE_W / BLOCK; i++) {
            Uints columns[HALVES], rings[HALVES];
            UNROLLED for (int k = 0; k < HALVES; k++) {
                columns[k] =
                    (Uints)rounded(within(points[i * HALVES + k].u, 0, last_column) * (float)PLACE_ONE);
                rings[k] = (Uints)rounded(within(points[i * HALVES + k].v, 0, last_ring) * (float)PLACE_ONE);
            }
            set_block(columns, rings, i, row_length, &places);
        }
        sample_image(wound, &places, 0, wound->count, 0, 0, runs);
        for (int k = 0; k < wound->count; k++) copy_batch(&walk, runs[k], outs[k], true, wound->size);
    }
}

/* Finds where the pixels lie in the source at a channel's mean pose, which is its first. */
INLINE void follow_mean(const Polar *polar, int channel, const Points *pixels, const Floats *radii,
                        Points *points) {
    const float (*poses)[POINTS] = polar->plan.poses[channel];
    const float turns = poses[TURNS][0], twist = poses[TWIST][0], growth = poses[GROWTH][0],
                *m = polar->to_source;
    for (int i = 0; i < RUN_VECTORS; i++) {
        const Floats weight = zone_weights(polar, radii[i]), scale = exponential(weight * growth);
        const Points start = mapped(polar->to_pivot, pixels[i]);
        const Points p = turns == 0 && twist == 0
                             ? start
                             : turned(start, weight * (turns + twist * twist_shares(polar, radii[i])));
        /* Only the movement is mapped, so a pixel that does not move keeps its exact place. */
        const Floats u = p.u * scale - start.u, v = p.v * scale - start.v;
        const Points rest = mapped(polar->at_rest, pixels[i]);
        points[i] = (Points){rest.u + m[0] * u + m[1] * v, rest.v + m[3] * u + m[4] * v};
    }
}

/* Draws the pixels of `sharp` straight from the source, and fades them into the bands beside them. */
APART void draw_sharp(const Polar *polar, Sharp sharp, const Source *source, const Plane *outs, int w,
                      int h) {
    const Image *image = &source->image;
    const float nudge = image->sampling == NEAREST ? 0.5f : 0, thinnest = 1e-6f;
    for (Walk walk = walk_between(sharp.inner, sharp.outer, w, h); next_batch(polar->to_pivot, &walk);) {
        Points pixels[RUN_VECTORS];
        Floats radii[RUN_VECTORS], faded[RUN_VECTORS];
        Ints moves = {0}, fades = {0};
        Run runs[CHANNELS], under = {0};
        for (int i = 0; i < RUN_VECTORS; i++) {
            const Points p = mapped(polar->to_pivot, pixels[i] = batch_pixels(&walk, i));
            radii[i] = within(root(p.u * p.u + p.v * p.v), sharp.inner, sharp.outer);
            faded[i] = greatest((sharp.start - radii[i]) * (1 / (sharp.start - sharp.inner + thinnest)),
                                (radii[i] - sharp.end) * (1 / (sharp.outer - sharp.end + thinnest)));
            moves |= radii[i] > polar->radius, fades |= faded[i] > 0;
        }
        for (int k = 0; k < image->count; k++) {
            if (k == 0 || is_any(moves)) {
                Points points[RUN_VECTORS];
                Places places;
                follow_mean(polar, k, pixels, radii, points);
                places_of(points, source->w, source->h, source->edge, nudge, row_length_of(image), &places);
                sample_image(image, &places, k, is_any(moves) ? k + 1 : image->count, 0, 0, runs);
            }
            if (is_any(fades)) copy_batch(&walk, under, outs[k], false, image->size);
            if (is_any(fades)) blend_patch(runs[k], under, faded, 1, 0, image->size);
            copy_batch(&walk, runs[k], outs[k], true, image->size);
        }
    }
}

/* `planes` are each channel's source, of w x h, and then each channel's output. */
ENTRY void NAMED(smear_polar)(const Plane *planes, int w, int h, int out_w, int out_h, const Polar *polar,
                              int edge, int sampling, int size, int peak) {
    const Plan *plan = &polar->plan;
    const Plane *outs = planes + polar->channels;
    const Source source = {
        image_in(polar->source, w + 2 * BORDER, h + 2 * BORDER, polar->channels, size, peak, sampling), w, h,
        edge};
    fill_with_border(&source.image, planes, w, h, edge);
    for (const Band *band = plan->bands; band < plan->bands + plan->band_count; band++) {
        const Image wound = image_in(polar->scratch, band->columns + 1 + SPARE_COLUMNS, band->rings + 1,
                                     polar->channels, size, peak, BILINEAR);
        smear_band(polar, band, &source, &wound, out_w, out_h);
        unwind(polar, band, &wound, outs, out_w, out_h);
    }
    for (int i = 0; i < plan->sharp_count; i++)
        draw_sharp(polar, plan->sharps[i], &source, outs, out_w, out_h);
}
