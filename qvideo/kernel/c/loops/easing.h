/* Where the pixels of an eased warp lie in the source, as easing.py defines it.
 *
 * A run is an upright patch, so that its smears are alike in length. A few of its rows follow a pose exactly.
 * The others are interpolated, wherever the pose bends the patch little.
 */

enum { PATCH_W = 8, PATCH_H = TILE_W / PATCH_W, ROW_VECTORS = PATCH_W / LANES };
enum { KNOTS = 4, KNOT_VECTORS = KNOTS * ROW_VECTORS, KNOTS_APART = (PATCH_H - 1) / (KNOTS - 1) };
enum { OUTER, INNER, SOURCES };

static const float MOST_BEND = 0.5f;     /* pixels of third difference; the error is about a twentieth */
static const float NEARLY_CLEAR = 1e-3f; /* near a smaller weight, a pixel of the zone may lie between knots */

/* A row of `Easing.poses` in easing.py. */
typedef struct {
    float before[2], turns, twist, growths[2], axis[2], after[2], weight;
} Pose;

/* CLayer in native.py mirrors this. */
typedef struct {
    const Pose *poses;
    const int32_t *starts; /* where each set of poses begins, and where the last one ends */
    const float *lengths;  /* rows x columns */
    const float *light;
    const uint16_t *signal;
    float *lights[SOURCES]; /* scratch, if the sources are interpolated in light; or NULL */
    int32_t sets, rows, columns, last; /* `last` index of `signal` */
    int32_t sources;
    float to_screen[6], to_source[6], to_lengths[6], screen_to_source[6];
    float radius, feather, spacing, fading, longest;
} Layer;

typedef struct {
    Points screen[RUN_VECTORS], source[RUN_VECTORS];
    Floats weights[RUN_VECTORS];
} Pixels;

typedef struct {
    Pixels knots, whole;
    bool has_whole; /* `whole` is laid only when it is needed */
    int x, y;
    float least, most; /* of the knots' weights */
} Patch;

/* e to the power of x, as the 32nd power of a short series. It is exactly 1 at 0. */
INLINE Floats exponential(Floats x) {
    x *= 1.f / 32;
    Floats power = 1 + x * (1 + x * (1.f / 2 + x * (1.f / 6 + x * (1.f / 24))));
    UNROLLED for (int k = 0; k < 5; k++) power *= power;
    return power;
}

/* Lays `count` vectors of a patch, in rows that are `apart`. */
INLINE void lay_pixels(const Layer *layer, const Patch *patch, int count, int apart, Pixels *restrict pixels) {
    const float radius = layer->radius, steepness = 1 / layer->feather;
    for (int i = 0; i < count; i++) {
        const Points pixel = {(Floats){IN_ORDER} + (float)(patch->x + i % ROW_VECTORS * LANES),
                              all(patch->y + i / ROW_VECTORS * apart)};
        const Points p = pixels->screen[i] = mapped(layer->to_screen, pixel);
        const Floats t = within((root(p.u * p.u + p.v * p.v) - radius) * steepness, 0, 1);
        pixels->weights[i] = t * t * (3 - 2 * t);
        pixels->source[i] = mapped(layer->to_source, pixel);
    }
}

INLINE void lay_patch(const Layer *layer, int x, int y, Patch *patch) {
    patch->x = x, patch->y = y, patch->has_whole = false;
    lay_pixels(layer, patch, KNOT_VECTORS, KNOTS_APART, &patch->knots);
    Floats low = all(1), high = all(0);
    for (int i = 0; i < KNOT_VECTORS; i++)
        low = least(low, patch->knots.weights[i]), high = greatest(high, patch->knots.weights[i]);
    patch->least = low[0], patch->most = high[0];
    for (int k = 1; k < LANES; k++) {
        patch->least = low[k] < patch->least ? low[k] : patch->least;
        patch->most = high[k] > patch->most ? high[k] : patch->most;
    }
}

APART const Pixels *whole_patch(const Layer *layer, Patch *patch) {
    if (!patch->has_whole) lay_pixels(layer, patch, RUN_VECTORS, 1, &patch->whole);
    patch->has_whole = true;
    return &patch->whole;
}

/* Finds where the pixels lie in the source. It uses short loops, and skips those that would do nothing. */
INLINE void follow_pose(const Pixels *pixels, int count, const Pose *given, const float *screen_to_source,
                       Points *restrict points) {
    const Pose pose = *given;
    const Floats *w = pixels->weights;
    for (int i = 0; i < count; i++)
        points[i] =
            (Points){pixels->screen[i].u - w[i] * pose.before[0], pixels->screen[i].v - w[i] * pose.before[1]};
    if (pose.twist != 0) {
        Floats turns[RUN_VECTORS];
        for (int i = 0; i < count; i++) {
            const Points p = points[i];
            const Floats left = 1 - least(root(p.u * p.u + p.v * p.v), all(1));
            turns[i] = w[i] * (pose.turns + left * left * pose.twist);
        }
        for (int i = 0; i < count; i++) points[i] = turned(points[i], turns[i]);
    } else if (pose.turns != 0)
        for (int i = 0; i < count; i++) points[i] = turned(points[i], w[i] * pose.turns);
    if (pose.growths[0] != pose.growths[1])
        for (int i = 0; i < count; i++) {
            const Points p = points[i];
            const Floats across = exponential(w[i] * pose.growths[1]);
            const Floats along = (exponential(w[i] * pose.growths[0]) - across) *
                                 (p.u * pose.axis[0] + p.v * pose.axis[1]);
            points[i] = (Points){p.u * across + along * pose.axis[0], p.v * across + along * pose.axis[1]};
        }
    else if (pose.growths[0] != 0)
        for (int i = 0; i < count; i++) {
            const Floats scale = exponential(w[i] * pose.growths[0]);
            points[i] = (Points){points[i].u * scale, points[i].v * scale};
        }
    /* Only the movement is mapped, so a pixel with no weight keeps its exact place. */
    const float *m = screen_to_source;
    for (int i = 0; i < count; i++) {
        const Floats u = points[i].u - pixels->screen[i].u + w[i] * pose.after[0],
                     v = points[i].v - pixels->screen[i].v + w[i] * pose.after[1];
        points[i] = (Points){pixels->source[i].u + m[0] * u + m[1] * v, pixels->source[i].v + m[3] * u + m[4] * v};
    }
}

INLINE Points difference(Points a, Points b) { return (Points){b.u - a.u, b.v - a.v}; }

/* Fills the patch's rows from the knots, by Newton's cubic. Returns false if they bend too much for that. */
INLINE bool interpolate(const Points *knots, Points *restrict points) {
    UNROLLED for (int i = 0; i < ROW_VECTORS; i++) {
        Points d[KNOTS];
        UNROLLED for (int k = 0; k < KNOTS; k++) d[k] = knots[k * ROW_VECTORS + i];
        UNROLLED for (int order = 1; order < KNOTS; order++)
            UNROLLED for (int k = KNOTS - 1; k >= order; k--) d[k] = difference(d[k - 1], d[k]);
        if (is_any(greatest(absolute(d[3].u), absolute(d[3].v)) > MOST_BEND)) return false;
        UNROLLED for (int y = 0; y < PATCH_H; y++) {
            const float a = (float)y / KNOTS_APART, b = a * (a - 1) / 2, c = b * (a - 2) / 3;
            points[y * ROW_VECTORS + i] = (Points){d[0].u + (a * d[1].u + b * d[2].u + c * d[3].u),
                                                   d[0].v + (a * d[1].v + b * d[2].v + c * d[3].v)};
        }
    }
    return true;
}

APART void find_points(const Layer *layer, Patch *patch, const Pose *pose, Points *restrict points) {
    if (patch->least > NEARLY_CLEAR) {
        Points knots[KNOT_VECTORS];
        follow_pose(&patch->knots, KNOT_VECTORS, pose, layer->screen_to_source, knots);
        if (interpolate(knots, points)) return;
    }
    const Pixels *whole = whole_patch(layer, patch);
    if (patch->most == 0) memcpy(points, whole->source, sizeof whole->source);
    else follow_pose(whole, RUN_VECTORS, pose, layer->screen_to_source, points);
}
