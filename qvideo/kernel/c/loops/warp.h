/* A warp, tile by tile: each row of a tile is a run, which gets its places and then its values. */
#include "places.h"
#include "sampling.h"

/* The pixels from one prefetch to the next. A cache line holds fewer wide samples, so they need more. */
enum { NARROW_FETCH_STEP = 8, WIDE_FETCH_STEP = 4 };

/* The row or column that shows at `i`, which may lie outside; -1 for black. */
INLINE int shown_at(int i, int n, int edge) {
    if (0 <= i && i < n) return i;
    if (edge == BLACK) return -1;
    if (edge == CLAMP) return i < 0 ? 0 : n - 1;
    const int period = edge == MIRROR ? 2 * n : n, within = (i % period + period) % period;
    return within < n ? within : period - 1 - within;
}

INLINE void copy_with_border(Plane src, int w, int h, int edge, Plane copy, int size) {
    int outside[2 * BORDER], shown[2 * BORDER];
    for (int k = 0; k < 2 * BORDER; k++) {
        outside[k] = k < BORDER ? k - BORDER : w + k - BORDER;
        shown[k] = shown_at(outside[k], w, edge);
    }
    for (int y = -BORDER; y < h + BORDER; y++) {
        uint8_t *out = at(copy, BORDER, BORDER + y, size);
        const int row = shown_at(y, h, edge);
        if (row < 0) memset(out, 0, (size_t)w * size);
        else memcpy(out, row_of(src, row), (size_t)w * size);
        for (int k = 0; k < 2 * BORDER; k++)
            set_sample(out, outside[k], shown[k] < 0 ? 0 : sample(out, shown[k], size), size);
    }
}

/* Prefetches some samples that lie `ahead` of those of row y: the processor cannot foresee a slanting
 * walk. */
INLINE void fetch_ahead(Plane source, const Places *places, int y, ptrdiff_t ahead, int size) {
    const int step = size == NARROW ? NARROW_FETCH_STEP : WIDE_FETCH_STEP;
    for (int x = y % step; x < TILE_W; x += step)
        FETCH(source.data + (((const int32_t *)places->index)[x] + ahead) * size);
}

/* Returns the step from the run's first sample to its last, which is roughly the step from each sample to the
 * one that the next run reads. */
INLINE ptrdiff_t run_step(const Places *places) {
    return ((const int32_t *)places->index)[TILE_W - 1] - ((const int32_t *)places->index)[0];
}

INLINE void fill_run(Plane source, const Places *places, uint8_t *out, int columns, int sampling, int size,
                     int peak) {
    for (int x = 0; x < TILE_W * size; x += CACHE_LINE) FETCH(out + TILE_W * size + x);
    uint8_t spare[TILE_W * WIDE]; /* the output of a run that the picture's edge cuts short */
    sample_any_run(source, places, columns == TILE_W ? out : spare, sampling, size, peak);
    if (columns < TILE_W) memcpy(out, spare, (size_t)columns * size);
}

/* `out` begins at the tile's corner, (x0, y0). */
INLINE void warp_tile(Plane source, const Axis *axes, Plane out, int x0, int y0, int columns, int rows,
                      int edge, int sampling, int size, int peak) {
    const Course courses[] = {course_in(&axes[0], x0, y0, edge), course_in(&axes[1], x0, y0, edge)};
    if (courses[0].is_beyond || courses[1].is_beyond) {
        for (int y = 0; y < rows; y++) memset(row_of(out, y), 0, (size_t)columns * size);
        return;
    }
    const bool is_straight = !courses[0].crosses && !courses[1].crosses;
    const float nudge = sampling == NEAREST ? 0.5f : 0;
    const int row_length = source.stride / size;
    ptrdiff_t ahead = 0; /* the step from a sample to the one that the next tile reads */
    if (is_straight)
        ahead = (ptrdiff_t)(courses[1].sign * axes[1].across * TILE_W) * row_length +
                (ptrdiff_t)(courses[0].sign * axes[0].across * TILE_W);
    for (int y = 0; y < rows; y++) {
        Places places;
        if (is_straight) straight_places(axes, courses, x0, y0 + y, nudge, row_length, &places);
        else if (edge == MIRROR) folded_places(axes, x0, y0 + y, MIRROR, nudge, row_length, &places);
        else if (edge == WRAP) folded_places(axes, x0, y0 + y, WRAP, nudge, row_length, &places);
        else folded_places(axes, x0, y0 + y, CLAMP, nudge, row_length, &places);
        fetch_ahead(source, &places, y, ahead, size);
        fill_run(source, &places, row_of(out, y), columns, sampling, size, peak);
    }
}

INLINE void warp(const Plane *planes, int w, int h, int out_w, int out_h, const double *m, int edge,
                 int sampling, int size, int peak) {
    const Plane out = planes[1], copy = planes[2];
    Axis axes[2];
    set_axis(&axes[0], m, w);
    set_axis(&axes[1], m + 3, h);
    copy_with_border(planes[0], w, h, edge, copy, size);
    for (int y = 0; y < out_h; y += TILE_H)
        for (int x = 0; x < out_w; x += TILE_W)
            warp_tile(copy, axes, (Plane){at(out, x, y, size), out.stride}, x, y, smaller(out_w - x, TILE_W),
                      smaller(out_h - y, TILE_H), edge, sampling, size, peak);
}

/* `planes` are the source, at most 32,000 a side; the output; and scratch for the source with its border.
 * `m` (2 x 3) maps an output pixel to its place in the source. */
ENTRY void NAMED(warp)(const Plane *planes, int w, int h, int out_w, int out_h, const double *m, int edge,
                       int sampling, int size, int peak) {
    if (size == WIDE) warp(planes, w, h, out_w, out_h, m, edge, sampling, WIDE, peak);
    else warp(planes, w, h, out_w, out_h, m, edge, sampling, NARROW, peak);
}
