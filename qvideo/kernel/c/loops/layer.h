/* One layer of an eased warp or smear, as layers.py defines it. */
#include "easing.h"

enum { PATCHES_AHEAD = 4 }; /* how far on the source is prefetched */

/* The bordered copies of the sources, of w x h, and how they are read. */
typedef struct {
    Plane planes[SOURCES];
    int w, h, edge, sampling, peak;
} Sources;

/* The length of a smear at full weight, interpolated at a pixel. */
INLINE float length_at(const Layer *layer, float x, float y) {
    const Points place = mapped(layer->to_lengths, (Points){all(x), all(y)});
    const float u = within(place.u, 0, layer->columns - 1)[0], v = within(place.v, 0, layer->rows - 1)[0];
    const int column = smaller((int)u, layer->columns - 2), row = smaller((int)v, layer->rows - 2);
    const float *above = layer->lengths + row * layer->columns + column, *below = above + layer->columns;
    const float upper = above[0] + (above[1] - above[0]) * (u - column);
    return upper + (below[0] + (below[1] - below[0]) * (u - column) - upper) * (v - row);
}

/* Moves `values` towards `others`, each by the share `slope`·weight + `start`, held from 0 to 1. */
INLINE void blend_patch(uint8_t *values, const uint8_t *others, const Floats *weights, float slope,
                        float start, int size) {
    for (int x = 0; x < TILE_W; x += BLOCK) {
        Floats own[HALVES], other[HALVES];
        load_block(values + x * size, BLOCK, size, own);
        load_block(others + x * size, BLOCK, size, other);
        UNROLLED for (int k = 0; k < HALVES; k++) own[k] =
            between(own[k], other[k], within(weights[x / LANES + k] * slope + start, 0, 1));
        store_block(values + x * size, own[0], own[1], BLOCK, size, UINT16_MAX);
    }
}

INLINE void fetch_patch(Plane source, const Places *places, int size) {
    const int32_t *index = (const int32_t *)places->index;
    const ptrdiff_t ahead = (ptrdiff_t)(index[PATCH_W - 1] - index[0]) * PATCHES_AHEAD;
    for (int x = 0; x < TILE_W; x += PATCH_W + 1) FETCH(source.data + (index[x] + ahead) * size);
}

/* Adds the light at a run's places to `sum`. */
INLINE void add_sampled(const float *light, int row_length, const Places *places, float weight, float *sum) {
    for (int i = 0; i < RUN_VECTORS; i++, sum += LANES) {
        const uint32_t *index = (const uint32_t *)&places->index[i];
        const Floats across = shares_at(places->across, i);
        const Floats found =
            between(gathered_across(light, index, across), gathered_across(light + row_length, index, across),
                    shares_at(places->down, i));
        STORE(sum, LOAD(Floats, sum) + found * weight);
    }
}

/* Fills `values` with the mean, in light, of the smallest set of poses that is enough for this length. */
INLINE void draw_patch(const Sources *from, const Layer *layer, Patch *patch, float length,
                       uint8_t values[SOURCES][TILE_W * WIDE], int size) {
    const int32_t *set = layer->starts, *last = set + layer->sets - 1;
    while (set < last && (set[1] - set[0]) * layer->spacing < length) set++;
    const bool is_mean = set > layer->starts || layer->lights[OUTER]; /* the first set is one pose */
    const int count = patch->least < 1 ? layer->sources : 1, row_length = from->planes[OUTER].stride / size;
    const float nudge = from->sampling == NEAREST ? 0.5f : 0;
    float sums[SOURCES][TILE_W];
    lay_pixels(layer, patch, KNOT_VECTORS, KNOTS_APART, &patch->knots);
    for (int k = 0; k < count && is_mean; k++)
        for (int x = 0; x < TILE_W; x += LANES) STORE(sums[k] + x, all(0));
    for (const Pose *pose = layer->poses + set[0]; pose < layer->poses + set[1]; pose++) {
        Places places;
        find_places(layer, patch, pose, from->w, from->h, from->edge, nudge, row_length, &places);
        for (int k = 0; k < count; k++) {
            if (layer->lights[k]) {
                add_sampled(layer->lights[k], row_length, &places, pose->weight, sums[k]);
                continue;
            }
            fetch_patch(from->planes[k], &places, size);
            sample_any_run(from->planes[k], &places, values[k], from->sampling, size, from->peak);
            if (is_mean)
                add_light(values[k], (float *[]){sums[k]}, TILE_W, layer->light, &pose->weight, 1, false,
                          size);
        }
    }
    for (int k = 0; k < count && is_mean; k++)
        signal_row(sums[k], values[k], TILE_W, layer->signal, layer->last, size);
    if (count == SOURCES)
        blend_patch(values[OUTER], values[INNER], whole_patch(layer, patch)->weights, -1, 1, size);
}

INLINE void copy_patch(Plane to, Plane from, int columns, int rows, int size) {
    for (int y = 0; y < rows; y++)
        if (columns == PATCH_W) memcpy(row_of(to, y), row_of(from, y), PATCH_W * size);
        else memcpy(row_of(to, y), row_of(from, y), (size_t)columns * size);
}

INLINE void draw_layer(const Sources *from, const Layer *layer, Plane whole, int w, int h, int size) {
    uint8_t values[SOURCES][TILE_W * WIDE], under[TILE_W * WIDE] = {0};
    const float steepness = 1 / (layer->longest - layer->fading);
    for (int y = 0; y < h; y += PATCH_H)
        for (int x = 0; x < w; x += PATCH_W) {
            Patch patch;
            place_patch(layer, x, y, &patch);
            const float length =
                layer->sets == 1 ? 0 : length_at(layer, x + (PATCH_W - 1) / 2.f, y + (PATCH_H - 1) / 2.f);
            if (patch.least * length >= layer->longest) continue;
            for (int k = x / PATCH_W % 4; k < PATCH_H; k += 4) FETCH(at(whole, x + CACHE_LINE, y + k, size));
            draw_patch(from, layer, &patch, patch.most * length, values, size);
            const Plane out = {at(whole, x, y, size), whole.stride};
            const int columns = smaller(w - x, PATCH_W), rows = smaller(h - y, PATCH_H);
            if (patch.most * length > layer->fading) {
                copy_patch((Plane){under, PATCH_W * size}, out, columns, rows, size);
                blend_patch(values[OUTER], under, whole_patch(layer, &patch)->weights, length * steepness,
                            -layer->fading * steepness, size);
            }
            copy_patch(out, (Plane){values[OUTER], PATCH_W * size}, columns, rows, size);
        }
}

/* `planes` are the output, which holds any coarser layer; and for each source, itself, of w x h, and scratch
 * for it with its border. That scratch has no gaps between its rows. */
ENTRY void NAMED(draw_layer)(const Plane *planes, int w, int h, int out_w, int out_h, const Layer *given,
                             int edge, int sampling, int size, int peak) {
    const Layer layer = *given;
    Sources from = {.w = w, .h = h, .edge = edge, .sampling = sampling, .peak = peak};
    for (int k = 0; k < layer.sources; k++) {
        const Plane copy = from.planes[k] = planes[2 + 2 * k];
        copy_with_border(planes[1 + 2 * k], w, h, edge, copy, size);
        const ptrdiff_t count = layer.lights[k] ? copy.stride / size * (h + 2 * BORDER) : 0;
        for (ptrdiff_t i = 0; i < count; i++) layer.lights[k][i] = layer.light[sample(copy.data, i, size)];
    }
    if (size == WIDE) draw_layer(&from, &layer, planes[0], out_w, out_h, WIDE);
    else draw_layer(&from, &layer, planes[0], out_w, out_h, NARROW);
}

/* The first of the two samples that make sample i of a halved side. In an odd side, the middle ones share
 * one. */
PLAIN int pair_start(int i, int length) { return length % 2 && i > length / 4 ? 2 * i - 1 : 2 * i; }

INLINE void halve_plane(Plane in, Plane out, int w, int h, const float *light, const uint16_t *signal,
                        int last, int size) {
    float means[TILE_W] = {0};
    uint8_t values[TILE_W * WIDE];
    for (int y = 0; y < (h + 1) / 2; y++) {
        const uint8_t *above = row_of(in, pair_start(y, h)), *below = above + in.stride;
        for (int left = 0; left < (w + 1) / 2; left += TILE_W) {
            const int columns = smaller((w + 1) / 2 - left, TILE_W);
            for (int k = 0; k < columns; k++) {
                const int x = pair_start(left + k, w);
                means[k] = (light[sample(above, x, size)] + light[sample(above, x + 1, size)] +
                            (light[sample(below, x, size)] + light[sample(below, x + 1, size)])) /
                           4;
            }
            signal_row(means, values, TILE_W, signal, last, size);
            memcpy(at(out, left, y, size), values, (size_t)columns * size);
        }
    }
}

/* `planes` are the source, of w x h and at least 2 x 2, and the output of half that size, rounded up. */
ENTRY void NAMED(halve)(const Plane *planes, int w, int h, const float *light, const uint16_t *signal,
                        int last, int size) {
    if (size == WIDE) halve_plane(planes[0], planes[1], w, h, light, signal, last, WIDE);
    else halve_plane(planes[0], planes[1], w, h, light, signal, last, NARROW);
}
