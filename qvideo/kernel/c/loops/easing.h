/* Where the pixels of an eased warp lie in the source, as easing.py defines it.
 *
 * A run is an upright patch, so that its smears are alike in length. A few of its rows follow a pose exactly.
 * The others are interpolated, wherever the pose bends the patch little.
 */

enum { PATCH_W = 8, PATCH_H = TILE_W / PATCH_W, ROW_VECTORS = PATCH_W / LANES };
enum { KNOTS = 4, KNOT_VECTORS = KNOTS * ROW_VECTORS, KNOTS_APART = (PATCH_H - 1) / (KNOTS - 1) };
enum { OUTER, INNER, SOURCES };

/* The most pixels in the knots' third difference, for the finest layer and for a coarser one. A cubic is out
 * by about a twentieth of that. */
static const float FINE_LEEWAY = 0.5f, COARSE_LEEWAY = 3;
/* With no more in the second difference, it overshoots its knots by less than the border has to spare. */
static const float MOST_BEND = 12;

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
    float *lights[SOURCES];            /* scratch, if the sources are interpolated in light; or NULL */
    int32_t sets, rows, columns, last; /* `last` index of `signal` */
    int32_t sources;
    float to_screen[6], to_source[6], to_lengths[6], screen_to_source[6];
    float radius, steepness, spacing, fading, longest;
} Layer;

typedef struct {
    Points screen[RUN_VECTORS], source[RUN_VECTORS];
    Floats weights[RUN_VECTORS];
} Pixels;

typedef struct {
    Pixels knots, whole;
    bool has_whole; /* `whole` is laid only when it is needed */
    int x, y;
    float least, most; /* of its weights */
} Patch;

/* e to the power of x, as the 32nd power of a short series. It is exactly 1 at 0. */
INLINE Floats exponential(Floats x) {
    x *= 1.f / 32;
    Floats power = 1 + x * (1 + x * (1.f / 2 + x * (1.f / 6 + x * (1.f / 24))));
    UNROLLED for (int k = 0; k < 5; k++) power *= power;
    return power;
}

INLINE Floats smooth_step(Floats t) {
    t = within(t, 0, 1);
    return t * t * (3 - 2 * t);
}

INLINE Floats weights_at(const Layer *layer, Points p) {
    return smooth_step((root(p.u * p.u + p.v * p.v) - layer->radius) * layer->steepness);
}

/* Lays `count` vectors of a patch, in rows that are `apart`. */
INLINE void lay_pixels(const Layer *layer, const Patch *patch, int count, int apart,
                       Pixels *restrict pixels) {
    for (int i = 0; i < count; i++) {
        const Points pixel = {(Floats){IN_ORDER} + (float)(patch->x + i % ROW_VECTORS * LANES),
                              all(patch->y + i / ROW_VECTORS * apart)};
        pixels->screen[i] = mapped(layer->to_screen, pixel);
        pixels->weights[i] = weights_at(layer, pixels->screen[i]);
        pixels->source[i] = mapped(layer->to_source, pixel);
    }
}

/* Finds the weights of the patch's nearest point and its farthest. Its sides are those of the screen. */
INLINE void place_patch(const Layer *layer, int x, int y, Patch *patch) {
    const float across = (PATCH_W - 1) / 2.f, down = (PATCH_H - 1) / 2.f, *m = layer->to_screen;
    const Points middle = mapped(m, (Points){all(x + across), all(y + down)});
    const Floats sides = {-1, 1};
    const Floats weights = weights_at(
        layer, (Points){greatest(absolute(middle.u) + sides * absolute(all(m[0] * across)), all(0)),
                        greatest(absolute(middle.v) + sides * absolute(all(m[4] * down)), all(0))});
    patch->x = x, patch->y = y, patch->has_whole = false, patch->least = weights[0], patch->most = weights[1];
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
        points[i] = (Points){pixels->screen[i].u - w[i] * pose.before[0],
                             pixels->screen[i].v - w[i] * pose.before[1]};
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
            const Floats along =
                (exponential(w[i] * pose.growths[0]) - across) * (p.u * pose.axis[0] + p.v * pose.axis[1]);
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
        points[i] =
            (Points){pixels->source[i].u + m[0] * u + m[1] * v, pixels->source[i].v + m[3] * u + m[4] * v};
    }
}

/* Turns a column of knots into the differences of Newton's cubic. */
INLINE void fit_cubic(const Points *knots, Points d[KNOTS]) {
    UNROLLED for (int k = 0; k < KNOTS; k++) d[k] = knots[k * ROW_VECTORS];
    UNROLLED for (int order = 1; order < KNOTS; order++) {
        UNROLLED for (int k = KNOTS - 1; k >= order; k--) d[k] =
            (Points){d[k].u - d[k - 1].u, d[k].v - d[k - 1].v};
    }
}

INLINE bool is_within(Points p, float most) {
    return !is_any(~((absolute(p.u) <= most) & (absolute(p.v) <= most)));
}

INLINE Points on_cubic(const Points d[KNOTS], int y) {
    const float a = (float)y / KNOTS_APART, b = a * (a - 1) / 2, c = b * (a - 2) / 3;
    return (Points){d[0].u + a * d[1].u + b * d[2].u + c * d[3].u,
                    d[0].v + a * d[1].v + b * d[2].v + c * d[3].v};
}

/* The places along cubics that stay within the picture, and so need no folding. It changes `cubics`. */
INLINE void inner_places(Points cubics[ROW_VECTORS][KNOTS], float nudge, int row_length, Places *places) {
    UNROLLED for (int i = 0; i < ROW_VECTORS; i++) UNROLLED for (int k = 0; k < KNOTS; k++) {
        const float start = k == 0 ? (BORDER + nudge) * PLACE_ONE : 0, one = PLACE_ONE;
        cubics[i][k] = (Points){cubics[i][k].u * one + start, cubics[i][k].v * one + start};
    }
    UNROLLED for (int block = 0; block < TILE_W / BLOCK; block++) {
        Uints u[HALVES], v[HALVES];
        UNROLLED for (int k = 0; k < HALVES; k++) {
            const int i = block * HALVES + k;
            const Points p = on_cubic(cubics[i % ROW_VECTORS], i / ROW_VECTORS);
            u[k] = (Uints)rounded(p.u), v[k] = (Uints)rounded(p.v);
        }
        set_block(u, v, block, row_length, places);
    }
}

/* Finds a pose's places in a source of w x h. */
APART void find_places(const Layer *layer, Patch *patch, const Pose *pose, int w, int h, int edge,
                       float nudge, int row_length, Places *restrict places) {
    Points points[RUN_VECTORS], cubics[ROW_VECTORS][KNOTS];
    bool is_smooth = patch->least > 0 || patch->most == 0; /* a pixel of the zone must keep its exact place */
    if (is_smooth) {
        Points knots[KNOT_VECTORS];
        bool is_gentle = true;
        follow_pose(&patch->knots, KNOT_VECTORS, pose, layer->screen_to_source, knots);
        UNROLLED for (int i = 0; i < ROW_VECTORS; i++) {
            fit_cubic(knots + i, cubics[i]);
            is_smooth &= is_within(cubics[i][3], layer->lights[OUTER] ? COARSE_LEEWAY : FINE_LEEWAY);
            is_gentle &= is_within(cubics[i][2], MOST_BEND);
        }
        Ints is_within_picture = ~(Ints){0};
        UNROLLED for (int i = 0; i < KNOT_VECTORS; i++) is_within_picture &=
            (knots[i].u >= 0) & (knots[i].u <= w - 1.f) & (knots[i].v >= 0) & (knots[i].v <= h - 1.f);
        if (is_smooth && is_gentle && !is_any(~is_within_picture)) {
            inner_places(cubics, nudge, row_length, places);
            return;
        }
    }
    if (is_smooth)
        UNROLLED for (int i = 0; i < RUN_VECTORS; i++) points[i] =
            on_cubic(cubics[i % ROW_VECTORS], i / ROW_VECTORS);
    else follow_pose(whole_patch(layer, patch), RUN_VECTORS, pose, layer->screen_to_source, points);
    places_of(points, w, h, edge, nudge, row_length, places);
}
