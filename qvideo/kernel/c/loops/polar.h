/* One band of a smear in polar coordinates, as polar.py defines it.
 *
 * A band is drawn in sectors that stay in the cache. A sector's source is read ring by ring into a grid of
 * light. Each ring of the output is then a weighted sum of that grid's rows, each shifted by some columns.
 */
#include "taps.h"

enum { SUMMED = 8 * LANES }; /* the columns that are summed at once */
enum { RINGS_AHEAD = 16 };   /* the prefetch distance */

/* The source with its border, and what lies beyond it. */
typedef struct {
    Image image;
    int w, h, edge;
} Source;

/* A weighted mean of each sample and the three after it. */
INLINE Floats smoothed(const float *p) {
    return (LOAD(Floats, p) + LOAD(Floats, p + 3)) * (1.0f / 8) +
           (LOAD(Floats, p + 1) + LOAD(Floats, p + 2)) * (3.0f / 8);
}

/* Halves a row's samples in place, into `count`. Sample i of the result lies at 2·i + 1.5. */
INLINE void halve(float *row, int count) {
    for (int x = 0; x < count; x += LANES) {
        const Floats first = smoothed(row + 2 * x), second = smoothed(row + 2 * x + LANES);
        STORE(row + x, PICK(first, second, EVENS));
    }
}

/* The steps in the source from the pivot to an arc of radius 1, which halvings leave at the column `first`.
 * Each vector of steps across is followed by its steps down. */
INLINE void lay_arc(const Polar *polar, const Band *band, int first, int samples, float *arc) {
    const float *m = polar->to_source, linear[] = {m[0], m[1], 0, m[3], m[4], 0};
    const int each = 1 << band->halvings;
    Floats place = (Floats){IN_ORDER} + (first % band->columns * each - 1.5f * (each - 1));
    for (int x = 0; x < samples; x += LANES, place += (float)LANES) {
        const Points step =
            mapped(linear, turned((Points){all(1), all(0)}, place / (float)(band->columns * each)));
        STORE(arc + PAIR * x, step.u), STORE(arc + PAIR * x + LANES, step.v);
    }
}

/* Reads the light along an arc into a row for each channel. */
APART void read_arc(const Polar *polar, const Source *source, const float *arc, int samples, float radius,
                    float *const rows[CHANNELS]) {
    const Image *image = &source->image;
    const float nudge = image->sampling == NEAREST ? 0.5f : 0, u = polar->to_source[2],
                v = polar->to_source[5];
    const int row_length = row_length_of(image);
    for (int x = 0; x < samples; x += TILE_W, arc += PAIR * TILE_W) {
        Points points[RUN_VECTORS];
        Places places;
        Run runs[CHANNELS];
        for (int i = 0; i < RUN_VECTORS; i++)
            points[i] = (Points){LOAD(Floats, arc + PAIR * i * LANES) * radius + u,
                                 LOAD(Floats, arc + (PAIR * i + 1) * LANES) * radius + v};
        places_of(points, source->w, source->h, source->edge, nudge, row_length, &places);
        const float *middle = arc + TILE_W;
        const ptrdiff_t ahead =
            (ptrdiff_t)(middle[LANES] * RINGS_AHEAD) * row_length + (ptrdiff_t)(middle[0] * RINGS_AHEAD);
        sample_image(image, &places, 0, image->count, ahead, abs((int)radius), runs);
        for (int k = 0; k < image->count; k++) {
            float *out = rows[k] + x;
            if (image->size == WIDE)
                add_light(runs[k], &out, TILE_W, polar->light, (float[]){1}, 1, true, WIDE);
            else add_light(runs[k], &out, TILE_W, polar->light, (float[]){1}, 1, true, NARROW);
        }
    }
}

/* A row of a channel's grid. There is a spare row before the first and after the last. */
INLINE float *grid_row(const Polar *polar, const Band *band, int channel, int ring) {
    return (float *)(polar->scratch + band->grid) +
           ((ptrdiff_t)channel * (band->source_rings + 2) + ring + 1) * band->row_length;
}

/* The rows of the source's own resolution: one for each channel, two for an arc, and one for the exits. */
INLINE float *fine_row(const Polar *polar, const Band *band, int number) {
    return (float *)(polar->scratch + band->rows) + number * band->fine_length;
}

INLINE void add_row(const float *row, float weight, int count, bool is_first, float *sum) {
    for (int x = 0; x < count; x += LANES)
        STORE(sum + x, LOAD(Floats, row + x) * weight + (is_first ? all(0) : LOAD(Floats, sum + x)));
}

/* Fills `count` columns of the grid's first rows, with the light from the column `first` on. */
APART void read_sector(const Polar *polar, const Band *band, const Source *source, int first, int count,
                       int rings) {
    const int read = smaller(count, band->columns), merged = band->merged; /* later columns repeat these */
    const int samples = rounded_to(before_halvings(read, band->halvings), TILE_W);
    const bool is_thinned = merged > 1 || band->halvings > 0;
    float *arc = fine_row(polar, band, CHANNELS);
    lay_arc(polar, band, first, samples, arc);
    for (int ring = -1; ring < rings; ring++)
        for (int part = ring < 0 ? 1 : 0; part < merged; part++) {
            const float share = (float)part / merged; /* the next row's */
            float *rows[CHANNELS];
            for (int k = 0; k < polar->channels; k++)
                rows[k] = is_thinned ? fine_row(polar, band, k) : grid_row(polar, band, k, ring);
            read_arc(polar, source, arc, samples,
                     band->inner + (band->first_ring + ring + share) * band->spacing, rows);
            for (int k = 0; k < polar->channels && is_thinned; k++) {
                for (int left = band->halvings - 1; left >= 0; left--)
                    halve(rows[k], before_halvings(read, left));
                float *own = grid_row(polar, band, k, ring);
                if (ring >= 0) add_row(rows[k], (1 - share) / merged, read, merged == 1, own);
                if (part > 0) add_row(rows[k], share / merged, read, part == 1, own + band->row_length);
            }
        }
    for (int k = 0; k < polar->channels; k++)
        for (int ring = 0; ring < rings; ring++)
            for (int x = read; x < count; x += read) {
                float *row = grid_row(polar, band, k, ring);
                memcpy(row + x, row, smaller(read, count - x) * sizeof(float));
            }
}

INLINE void sum_taps(const float *grid, const Tap *first, const Tap *end, int count, float *out) {
    for (int x = 0; x < count; x += SUMMED) {
        Floats sums[SUMMED / LANES] = {0};
        for (const Tap *tap = first; tap < end; tap++)
            UNROLLED for (int i = 0; i < SUMMED / LANES; i++) sums[i] +=
                LOAD(Floats, grid + tap->place + x + i * LANES) * tap->weight;
        UNROLLED for (int i = 0; i < SUMMED / LANES; i++) STORE(out + x + i * LANES, sums[i]);
    }
}

/* Smears the grid into `count` columns of one ring of `wound`, the band's output, from the column `first` on.
 */
APART void smear_ring(const Polar *polar, const Band *band, const Ring *ring, const Tap *taps,
                      const Image *wound, int row, int first, int count) {
    for (int x = 0; x < count; x += TILE_W) {
        const int columns = smaller(TILE_W, rounded_to(count - x, SUMMED));
        Run runs[CHANNELS];
        for (int k = 0; k < polar->channels; k++) {
            float light[TILE_W];
            sum_taps(grid_row(polar, band, k, 0) + x, taps + ring->starts[k], taps + ring->starts[k + 1],
                     columns, light);
            if (wound->size == WIDE) signal_row(light, runs[k], columns, polar->signal, polar->last, WIDE);
            else signal_row(light, runs[k], columns, polar->signal, polar->last, NARROW);
        }
        store_runs(wound, first + x, row, runs, columns);
    }
}

/* Finds the radius at which each column leaves the output of w x h, or −1 if it misses it. The output is
 * widened by a column's width, since a pixel reads the columns on both of its sides. */
APART void find_exits(const Polar *polar, const Band *band, int w, int h, float *exits) {
    const float margin = TURN * band->outer / band->columns + 1, *m = polar->to_pivot;
    const float middle[] = {m[0] * (w - 1) / 2 + m[2], m[4] * (h - 1) / 2 + m[5]};
    const float half[] = {fabs(m[0]) * w / 2 + margin, fabs(m[4]) * h / 2 + margin};
    for (int x = 0; x <= band->columns; x += LANES) {
        const Points way =
            turned((Points){all(1), all(0)}, ((Floats){IN_ORDER} + (float)x) / (float)band->columns);
        Floats entry = all(0), exit = all(band->outer);
        for (int axis = 0; axis < 2; axis++) {
            const Floats speed = axis == 0 ? way.u : way.v;
            const Floats a = (middle[axis] - half[axis]) / speed, b = (middle[axis] + half[axis]) / speed;
            entry = greatest(least(a, b), entry), exit = least(greatest(a, b), exit);
        }
        STORE(exits + x, chosen(entry <= exit, exit, all(-1)));
    }
}

/* Fills what an output of w x h shows of `wound`. Its last column repeats its first. */
INLINE void smear_band(const Polar *polar, const Band *band, const Source *source, const Image *wound, int w,
                       int h) {
    Ring *rings = (Ring *)(polar->scratch + band->taps);
    Tap *taps = (Tap *)(rings + band->rings);
    float *exits = fine_row(polar, band, CHANNELS + PAIR);
    list_taps(polar, band, rings, taps);
    find_exits(polar, band, w, h, exits);
    for (int first = 0, count; first <= band->columns; first += count ? count : 1) {
        float farthest = 0;
        for (count = 0; count < band->sector && first + count <= band->columns; count++) {
            if (exits[first + count] < band->inner) break;
            if (exits[first + count] > farthest) farthest = exits[first + count];
        }
        if (count == 0) continue;
        const int shown = smaller(band->rings, (int)((farthest - band->inner) / band->spacing) + 2);
        read_sector(polar, band, source, first + band->first_column, count + band->spread,
                    rings[shown - 1].source_rings);
        for (int r = 0; r < shown; r++) smear_ring(polar, band, &rings[r], taps, wound, r, first, count);
    }
}
