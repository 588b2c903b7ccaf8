/* Planning a smear in polar coordinates: whether they suit it, and the resolution of each band.
 *
 * This is in C because it runs for every frame, and in Python it would hold up all the other threads.
 */
#include "extent.h"

/* The lengths of smears, in pixels. Up to SHARP, one draw is nearer the truth than the bands, which soften a
 * little. That draw fades into them until the smear reaches SOFT. */
static const float INVISIBLE = 0.2f, SHARP = 2.5f, SOFT = 4.5f, LONGEST_FADE = 16;

/* What suits polar coordinates. */
static const float MOST_SWEEP = 2;      /* the turns from a channel's first pose to its last */
static const float UNLIKE_CHANNELS = 5; /* the longest smear, divided by another channel's */
static const float UNLIKE_LEGS = 16;    /* the longest smear, divided by any leg */
enum { LONGEST_ROW = 32000 };           /* a column's number must fit 15 bits */

/* The width of a band. */
static const float NARROW_BAND = 56, WIDE_BAND = 256; /* its limits, in pixels */
static const float BAND_SPREADS = 6;                  /* in the rings that it shares with its neighbours */
static const float BAND_SHARE = 0.35f;                /* at most, in its radius */
static const float BAND_UNLIKE = 2.5f; /* the most by which the smear's length may change across it */

/* The resolution of a band. A cell is the space between two of its rings and two of its columns. */
static const float CELLS = 12;           /* along the shortest leg */
static const float MOST_CELLS = 24;      /* along a spiral's, which needs more to stay thin */
static const float ACROSS = 3;           /* the pixels that a cell may reach across a spiral's path */
static const float LONGEST_CELL = 20;    /* pixels; a longer one would blur the end of a long smear */
static const float AFFORDED_CELLS = 128; /* the most that the largest set of poses fills evenly */
static const float LEAST_COLUMNS = 48;
static const float FINEST = 1.1f;   /* pixels between the source's samples, if all are kept */
static const float THINNED = 1.25f; /* the same, if they are averaged */

enum { SECTOR_SPREADS = 8 }; /* a sector's width, in the columns that it shares with its neighbours */
enum { SPARE_COLUMNS = 64 }; /* at the end of a row, for its last vectors */

typedef struct {
    int32_t place; /* in a channel's grid */
    float weight;
} Tap;

typedef struct {
    int32_t starts[CHANNELS + 1]; /* where each channel's taps begin, and where the last one's end */
    int32_t source_rings;         /* how many rows of the grid this ring and those within it read */
} Ring;

INLINE int rounded_up(float v) { return -floor(-v); }

INLINE bool is_suited(const Polar *polar, const Extent *whole) {
    for (int k = 0; k < polar->channels; k++) {
        if (!(whole->lengths[k] > higher(INVISIBLE, whole->longest / UNLIKE_CHANNELS))) return false;
        for (int leg = 0; leg < LEGS; leg++)
            if (whole->longest > higher(AFFORDED_CELLS, UNLIKE_LEGS * whole->legs[k][leg])) return false;
    }
    /* Chains draw a spiral more sharply, but they cannot draw a clear zone. */
    return whole->sweep <= MOST_SWEEP && (polar->radius >= 0 || whole->across.most <= CELLS);
}

/* Returns where the band from `inner` on ends. A band also reads the rings beside it that its poses lead to.
 * A wide band makes those a small part of its work, but has more columns than its inner rings need. */
INLINE float end_of_band(const Polar *polar, float inner, float last) {
    const Extent first = extent_between(polar, inner, inner);
    const float shared = span(first.reached), length = higher(first.longest, 2 * CELLS);
    const float width = held(lower(BAND_SPREADS * shared, BAND_SHARE * inner), NARROW_BAND, WIDE_BAND);
    int steps = (inner + 1.5f * width < last ? width : last - inner) / RADIUS_STEP + 0.5f;
    for (; steps > 1; steps /= 2) {
        const float other = higher(longest_at(polar, inner + steps * RADIUS_STEP), 2 * CELLS);
        if (higher(length, other) < BAND_UNLIKE * lower(length, other)) break;
    }
    const float outer = inner + steps * RADIUS_STEP;
    return outer < last - RADIUS_STEP / 2 ? outer : last; /* a rounding error must not leave a gap */
}

/* Chooses a band's resolution, so that its shortest smear still spans some cells. */
INLINE Band band_between(const Polar *polar, float inner, float outer) {
    const Extent extent = extent_between(polar, inner, outer);
    const float cells = held(extent.across.least / ACROSS, CELLS, MOST_CELLS), circle = TURN * outer;
    const float sharpest = higher(LONGEST_CELL, extent.longest / AFFORDED_CELLS), root_of_two = 1.4142f;
    const float widest = lower(lower(extent.least_along / cells, sharpest), circle / LEAST_COLUMNS);
    Band band = {.inner = higher(inner, 0), .outer = outer};
    while (THINNED * (1 << band.halvings) * root_of_two < widest) band.halvings++;
    const float width = band.halvings ? THINNED * (1 << band.halvings) : FINEST;
    band.columns = rounded_up(higher(circle / width, LEAST_COLUMNS));
    /* Where the turn changes with the radius, detail along the rings becomes detail along the rays too. */
    const float deepest = lower(extent.least_outwards / cells, width / extent.shear);
    band.merged = higher(rint(deepest / THINNED), 1);
    band.spacing = deepest > THINNED ? band.merged * THINNED : 1;
    band.rings = rounded_up((outer - band.inner) / band.spacing) + 1;
    band.first_ring = floor((extent.reached.least - band.inner) / band.spacing);
    band.source_rings = rounded_up((extent.reached.most - band.inner) / band.spacing) + 2 - band.first_ring;
    band.spread = band.columns;
    if (span(extent.turns) * band.columns + 2 < band.columns) {
        band.first_column = floor(extent.turns.least * band.columns);
        band.spread = rounded_up(extent.turns.most * band.columns) - band.first_column;
    }
    for (int k = 0; k < polar->channels; k++) {
        const float length = diagonal(extent.along[k] / width, extent.outwards[k] / band.spacing);
        const int *size = SET_SIZES;
        while (*size < MOST_POSES && *size < (length + 1) * polar->poses_in_cell)
            band.first_pose[k] += *size++;
        band.poses[k] = *size;
    }
    return band;
}

PLAIN size_t rounded_to(size_t count, size_t step) { return (count + step - 1) / step * step; }

/* How many samples give `count` after these halvings. */
PLAIN int before_halvings(int count, int halvings) { return ((count + 2) << halvings) - 2; }

/* Chooses a band's sectors, so that they read whole runs. Returns the bytes of scratch that it needs. */
INLINE size_t lay_out(Band *band, int channels) {
    const int shared = before_halvings(band->spread, band->halvings), each = 1 << band->halvings;
    const int samples = rounded_to(SECTOR_SPREADS * shared + each, TILE_W);
    band->sector = smaller((samples - shared) / each, band->columns + 1);
    /* An odd number of cache lines keeps the rows from competing for a place in the cache. */
    band->row_length =
        rounded_to(band->sector + band->spread, TILE_W) + SPARE_COLUMNS + CACHE_LINE / sizeof(float);
    band->fine_length = rounded_to(before_halvings(band->columns, band->halvings), TILE_W) + SPARE_COLUMNS;
    const size_t output = (size_t)(band->rings + 1) * (band->columns + 1 + SPARE_COLUMNS) * CHANNELS * WIDE;
    band->grid = rounded_to(output, CACHE_LINE);
    band->rows = band->grid + sizeof(float) * channels * (band->source_rings + 2) * band->row_length;
    band->taps = band->rows + sizeof(float) * (CHANNELS + PAIR + 1) * band->fine_length;
    const int poses = band->poses[0] + band->poses[1] + band->poses[2];
    return band->taps + band->rings * (sizeof(Ring) + sizeof(Tap) * PAIR * PAIR * poses);
}

/* The distances from the pivot to the nearest and the farthest pixel of w x h, with one to spare. */
INLINE Range radii_of(const float *m, int w, int h) {
    const float middle[] = {fabs(m[0] * (w - 1) / 2 + m[2]), fabs(m[4] * (h - 1) / 2 + m[5])};
    const float half[] = {fabs(m[0]) * (w - 1) / 2, fabs(m[4]) * (h - 1) / 2};
    return (Range){diagonal(higher(middle[0] - half[0], 0), higher(middle[1] - half[1], 0)) - 1,
                   diagonal(middle[0] + half[0], middle[1] + half[1]) + 1};
}

/* Returns how far a sharp part fades into the bands that begin at `radius`, in the direction of `step`. */
INLINE float fade_from(const Polar *polar, float radius, float step, float room) {
    float fade = 0;
    while (fabs(fade + step) <= lower(LONGEST_FADE, room) && longest_at(polar, radius + fade + step) <= SOFT)
        fade += step;
    return fade;
}

/* Fills in the plan for an output of w x h. Returns the bytes of scratch that it needs, or 0 if polar
 * coordinates do not suit these poses. */
ENTRY int NAMED(plan_polar)(Polar *polar, int w, int h) {
    Plan *plan = &polar->plan;
    const Range shown = radii_of(polar->to_pivot, w, h);
    if (!(TURN * (shown.most + RADIUS_STEP) < LONGEST_ROW)) return 0;
    for (int k = 0; k < polar->channels; k++)
        if (!find_poses(polar, k)) return 0;
    /* The steps include a clear zone's edge, where a smear may begin at once. */
    const float start = polar->radius + RADIUS_STEP * floor((shown.least - polar->radius) / RADIUS_STEP);
    const float end = start + RADIUS_STEP * rounded_up((shown.most - start) / RADIUS_STEP);
    const Extent whole = extent_between(polar, start, end);
    if (!is_suited(polar, &whole)) return 0;

    Range soft = NO_RANGE;
    for (float radius = start; radius < end + RADIUS_STEP / 2; radius += RADIUS_STEP)
        if (longest_at(polar, radius) > SHARP) widen(&soft, radius);
    const float first = held(soft.least - RADIUS_STEP, start, end),
                last = held(soft.most + RADIUS_STEP, first, end);
    if (first > start && first > 0)
        plan->sharps[plan->sharp_count++] =
            (Sharp){0, 0, first, first + fade_from(polar, first, RADIUS_STEP, (last - first) / 2)};
    if (last < end)
        plan->sharps[plan->sharp_count++] =
            (Sharp){last + fade_from(polar, last, -RADIUS_STEP, (last - first) / 2), last, end, end};

    size_t scratch = 1;
    for (float inner = first, outer; inner < last - RADIUS_STEP / 2; inner = outer) {
        if (plan->band_count == MOST_BANDS) return 0;
        outer = end_of_band(polar, inner, last);
        Band *band = &plan->bands[plan->band_count++];
        *band = band_between(polar, inner, outer);
        const size_t needed = lay_out(band, polar->channels);
        if (needed > scratch) scratch = needed;
    }
    return scratch <= INT32_MAX ? scratch : 0;
}
