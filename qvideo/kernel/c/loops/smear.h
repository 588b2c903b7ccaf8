/* A smear: from draws into light, through the passes, and back. Widths are whole blocks.
 *
 * Whole planes of floats would leave the cache between two passes. So all stages work at once, row by row,
 * and each keeps only the rows that the next can reach.
 */
#include "doubling.h"

/* native.py mirrors these three. The first stage is the light of the draws, and each other one is a pass. */
typedef struct {
    float *rings[ENDS];
    int32_t ends, w, h, slots;
    int32_t left, top, up, down; /* in the stage before: where it lies, and how many rows away it reads */
    int32_t made;                /* rows so far */
    Route route;
} Stage;

typedef struct {
    const Plane *planes;
    const float *weights; /* count x ends */
    const float *light;   /* linear light, for every value that a sample can hold */
    int32_t count, size;
} Draws;

typedef struct {
    const float *before; /* light to add to, or NULL */
    float *sum;          /* receives the light; if it is NULL, the result goes into `out` */
    uint8_t *out;
    const uint16_t *signal;
    int32_t last; /* the last index of `signal` */
} Result;

INLINE float *slot_of(const Stage *stage, int end, int y) {
    return stage->rings[smaller(end, stage->ends - 1)] + (ptrdiff_t)(y % stage->slots) * stage->w;
}

INLINE void add_light(const uint8_t *in, float *const *sums, int w, const float *light, const float *weights,
                      int ends, bool is_first, int size) {
    const float each[ENDS] = {weights[0], weights[ends - 1]};
    for (int x = 0; x < w; x += LANES) {
        uint32_t values[LANES];
        UNROLLED for (int k = 0; k < LANES; k++) values[k] = sample(in, x + k, size);
        const Floats found = looked_up(light, values);
        FETCH(in + (w + x) * size);
        UNROLLED for (int e = 0; e < ends; e++)
            STORE(sums[e] + x, is_first ? found * each[e] : found * each[e] + LOAD(Floats, sums[e] + x));
    }
}

INLINE void light_row(const Stage *stage, const Draws *draws, int y, int ends, int size) {
    float *const sums[ENDS] = {slot_of(stage, 0, y), slot_of(stage, 1, y)};
    add_light(row_of(draws->planes[0], y), sums, stage->w, draws->light, draws->weights, ends, true, size);
    for (int n = 1; n < draws->count; n++)
        add_light(row_of(draws->planes[n], y), sums, stage->w, draws->light, draws->weights + n * ends, ends,
                  false, size);
}

APART void first_row(const Stage *stage, const Draws *draws, int y) {
    if (stage->ends == ENDS && draws->size == WIDE) light_row(stage, draws, y, ENDS, WIDE);
    else if (stage->ends == ENDS) light_row(stage, draws, y, ENDS, NARROW);
    else if (draws->size == WIDE) light_row(stage, draws, y, 1, WIDE);
    else light_row(stage, draws, y, 1, NARROW);
}

APART void pass_row(const Stage *stage, const Stage *before, int y) {
    const int own = stage->top + y, first = own - smaller(stage->up, own);
    Pass pass = {.w = before->w,
                 .slots = before->slots,
                 .first = first,
                 .last = before->made - 1,
                 .first_slot = first % before->slots};
    for (int e = 0; e < ENDS; e++) {
        pass.from[e] = slot_of(before, e, 0);
        pass.still[e] = slot_of(before, e, own) + stage->left;
        pass.out[e] = slot_of(stage, e, y);
    }
    if (before->ends == 1) double_row(pass, &stage->route, y, stage->w, 1, 1);
    else if (stage->ends == 1) double_row(pass, &stage->route, y, stage->w, ENDS, 1);
    else double_row(pass, &stage->route, y, stage->w, ENDS, ENDS);
}

/* Runs until stage `number` has made `count` rows, or all. */
APART void make_rows(Stage *stages, int number, const Draws *draws, int count) {
    for (Stage *stage = &stages[number]; stage->made < smaller(count, stage->h); stage->made++) {
        const int y = stage->made;
        if (number == 0) first_row(stage, draws, y);
        else {
            make_rows(stages, number - 1, draws, stage->top + y + stage->down + 1);
            pass_row(stage, stage - 1, y);
        }
        for (int e = 0; e < stage->ends && y % stage->slots == 0; e++)
            for (int x = 0; x < stage->w; x += LANES)
                STORE(stage->rings[e] + (ptrdiff_t)stage->slots * stage->w + x,
                      LOAD(Floats, stage->rings[e] + x));
    }
}

INLINE void signal_row(const float *light, uint8_t *out, int w, const uint16_t *signal, float last,
                       int size) {
    for (int x0 = 0; x0 < w; x0 += TILE_W) {
        const int columns = smaller(w - x0, TILE_W);
        Ints places[RUN_VECTORS];
        for (int x = 0; x < columns; x += LANES)
            places[x / LANES] = rounded(root(root(within(LOAD(Floats, light + x0 + x), 0, 1))) * last);
        for (int x = 0; x < columns; x += BLOCK) {
            const Uints values = gathered(signal, (uint32_t *)places + x, WIDE, WIDE);
            if (size == WIDE) STORE(out + (x0 + x) * WIDE, values);
            else store_bytes(out + x0 + x, (Words)values);
        }
    }
}

/* The planes of the result have the last stage's size, and no gaps between their rows. */
ENTRY void NAMED(smear)(Stage *stages, int count, const Draws *draws, const Result *given) {
    const Result result = *given;
    const Stage *end = &stages[count - 1];
    const ptrdiff_t w = end->w;
    for (int y = 0; y < end->h; y++) {
        make_rows(stages, count - 1, draws, y + 1);
        float *own = slot_of(end, 0, y), *light = result.sum ? result.sum + y * w : own;
        for (int x = 0; x < w && (result.before || result.sum); x += LANES)
            STORE(light + x,
                  LOAD(Floats, own + x) + (result.before ? LOAD(Floats, result.before + y * w + x) : all(0)));
        if (result.sum) continue;
        if (draws->size == WIDE)
            signal_row(light, result.out + y * w * WIDE, w, result.signal, result.last, WIDE);
        else signal_row(light, result.out + y * w, w, result.signal, result.last, NARROW);
    }
}
