/* A warp's first step: where in the source each pixel of a run lies.
 *
 * The source is a copy with a border of what lies beyond its edge, so no tap needs a bounds check. A place
 * in that copy has 16 whole and 16 fractional bits.
 */
#include "route.h"

enum { BORDER = 4 }; /* samples on each side; as in operations.py */
enum { BEYOND = 2 }; /* this far outside the picture, every sampling sees only the border */
enum { PLACE_ONE = 1 << WORD_BITS };
enum { FARTHEST = 1 << 30 }; /* pixels; up to here, doubles are exact enough to keep a run inside the copy */

typedef struct {
    Ints index[TILE_W / LANES];                          /* the sample at the left and above */
    Uwords across[TILE_W / BLOCK], down[TILE_W / BLOCK]; /* the fractions */
} Places;

/* One of the source's two coordinates, as `across`·x + `down`·y + `start` for an output pixel. */
typedef struct {
    double across, down, start;
    int length; /* the source's length, without the border */
    /* How it moves along a run: as it is, and in a mirror image; and the fractions of that alone. */
    Uints steps[2][TILE_W / LANES];
    Uwords fractions[2][TILE_W / BLOCK];
} Axis;

enum { FORWARD, BACKWARD };

/* How an axis runs in one tile. Unless it crosses a seam, its place is `sign`·coordinate + `offset`. */
typedef struct {
    bool is_beyond, crosses;
    int way;
    double sign, offset;
} Course;

INLINE void set_axis(Axis *axis, const double *row, int length) {
    axis->across = row[0], axis->down = row[1], axis->start = row[2], axis->length = length;
    const double step = fabs(row[0]) < length ? row[0] : 0; /* a longer one crosses a seam in every tile */
    for (int x = 0; x < TILE_W; x++) {
        const uint32_t forward = (uint32_t)(int64_t)rint(step * x * PLACE_ONE);
        for (int way = FORWARD; way <= BACKWARD; way++) {
            const uint32_t moved = way == FORWARD ? forward : -forward;
            ((uint32_t *)axis->steps[way])[x] = moved;
            ((uint16_t *)axis->fractions[way])[x] = (uint16_t)moved;
        }
    }
}

INLINE double coordinate(const Axis *axis, double x, double y) {
    return axis->across * x + axis->down * y + axis->start;
}

/* The picture spans -0.5 .. length - 0.5, and mirror and wrap lay images of it side by side. */
INLINE Course course_in(const Axis *axis, int x0, int y0, int edge) {
    const double n = axis->length,
                 middle = coordinate(axis, x0 + (TILE_W - 1) / 2.0, y0 + (TILE_H - 1) / 2.0);
    const double reach = (fabs(axis->across) * (TILE_W - 1) + fabs(axis->down) * (TILE_H - 1)) / 2;
    const double image = edge == MIRROR || edge == WRAP ? floor((middle + 0.5) / n) : 0;
    const double far = fabs(middle - image * n - (n - 1) / 2); /* the distance from that image's centre */
    const bool is_flipped = edge == MIRROR && image != 2 * floor(image / 2);
    return (Course){
        .is_beyond = edge == BLACK && far - reach > (n - 1) / 2 + BEYOND,
        .crosses = !(far + reach <= n / 2 && fabs(middle) < FARTHEST), /* true for a NaN too */
        .way = is_flipped ? BACKWARD : FORWARD,
        .sign = is_flipped ? -1 : 1,
        .offset = is_flipped ? image * n + n - 1 : -image * n,
    };
}

INLINE Ints index_of(Uints u, Uints v, int row_length) {
    const Words column_and_row = (Words)(u >> WORD_BITS | (v & ~(uint32_t)UINT16_MAX));
    return dot_pairs(column_and_row, paired(1 + (Ints){0}, row_length + (Ints){0}));
}

/* `nudge` is added to each place. */
INLINE uint32_t first_place(const Axis *axis, Course course, int x0, int y, float nudge) {
    const double place = course.sign * coordinate(axis, x0, y) + course.offset + BORDER + nudge;
    return (uint32_t)(int32_t)(place * PLACE_ONE + 0.5);
}

/* A run that crosses no seam takes two additions a pixel. */
INLINE void straight_places(const Axis *axes, const Course *courses, int x0, int y, float nudge,
                            int row_length, Places *places) {
    const uint32_t u = first_place(&axes[0], courses[0], x0, y, nudge);
    const uint32_t v = first_place(&axes[1], courses[1], x0, y, nudge);
    const Uints *steps_u = axes[0].steps[courses[0].way], *steps_v = axes[1].steps[courses[1].way];
    const Uwords *across = axes[0].fractions[courses[0].way], *down = axes[1].fractions[courses[1].way];
    UNROLLED for (int i = 0; i < TILE_W / LANES; i++) places->index[i] =
        index_of(u + steps_u[i], v + steps_v[i], row_length);
    UNROLLED for (int i = 0; i < TILE_W / BLOCK; i++) {
        places->across[i] = (uint16_t)u + across[i];
        places->down[i] = (uint16_t)v + down[i];
    }
}

/* The distance from `middle`, less whole periods. */
INLINE Floats within_period(Floats v, float middle, float period) {
    v -= middle;
    return v - whole(v * (1 / period)) * period;
}

/* Any coordinates, as places in the bordered copy. */
INLINE Uints folded(Floats v, float n, int edge, float nudge) {
    const float begin = -0.5f, middle = (n - 1) / 2;
    if (edge == MIRROR) v = absolute(within_period(v, begin, 2 * n)) + begin;
    if (edge == WRAP) v = within_period(v, middle, n) + middle;
    return (Uints)rounded((within(v, -BEYOND, n - 1 + BEYOND) + (BORDER + nudge)) * (float)PLACE_ONE);
}

INLINE void set_block(const Uints u[HALVES], const Uints v[HALVES], int i, int row_length, Places *places) {
    UNROLLED for (int k = 0; k < HALVES; k++) places->index[i * HALVES + k] =
        index_of(u[k], v[k], row_length);
    places->across[i] = to_uwords(low_words(u[0]), low_words(u[1]));
    places->down[i] = to_uwords(low_words(v[0]), low_words(v[1]));
}

INLINE void fold_block(const Points points[HALVES], int i, float w, float h, int edge, float nudge,
                       int row_length, Places *places) {
    Uints u[HALVES], v[HALVES];
    UNROLLED for (int k = 0; k < HALVES; k++) {
        u[k] = folded(points[k].u, w, edge, nudge);
        v[k] = folded(points[k].v, h, edge, nudge);
    }
    set_block(u, v, i, row_length, places);
}

INLINE void folded_places(const Axis *axes, int x0, int y, int edge, float nudge, int row_length,
                          Places *places) {
    const float u0 = coordinate(&axes[0], x0, y), v0 = coordinate(&axes[1], x0, y);
    const float du = axes[0].across, dv = axes[1].across, w = axes[0].length, h = axes[1].length;
    Floats x = {IN_ORDER};
    for (int i = 0; i < TILE_W / BLOCK; i++) {
        Points points[HALVES];
        UNROLLED for (int k = 0; k < HALVES; k++, x += (float)LANES) points[k] =
            (Points){u0 + x * du, v0 + x * dv};
        fold_block(points, i, w, h, edge, nudge, row_length, places);
    }
}

INLINE void fold_run(const Points *points, int w, int h, int edge, float nudge, int row_length,
                     Places *places) {
    for (int i = 0; i < TILE_W / BLOCK; i++)
        fold_block(points + i * HALVES, i, w, h, edge, nudge, row_length, places);
}

/* Finds the places of a run of arbitrary points. */
APART void places_of(const Points *points, int w, int h, int edge, float nudge, int row_length,
                     Places *places) {
    if (edge == MIRROR) fold_run(points, w, h, MIRROR, nudge, row_length, places);
    else if (edge == WRAP) fold_run(points, w, h, WRAP, nudge, row_length, places);
    else fold_run(points, w, h, CLAMP, nudge, row_length, places);
}
