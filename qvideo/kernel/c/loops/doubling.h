/* A row of a smear's pass, as chains.py defines it.
 *
 * Most passes take so small a step that neighbours move alike. Then a group of pixels goes as one, by the
 * step of its middle: it needs one place, and no gathering.
 */

enum { ENDS = 2 }; /* a ramp has a plane for each end; an even smear has only one */
enum { GROUP = 8, GROUPS_RUN = GROUP * TILE_W };
enum { FETCH_ROWS = 2 }; /* rows below a place to prefetch: the next output row reads them first */

static const float MOST_DRIFT = 0.6f; /* pixels, from a group's step to the next one's */

/* The rows of `from` lie in a ring of `slots`, with the first slot once more after the last. */
typedef struct {
    const float *from[ENDS];
    const float *still[ENDS]; /* the output row's own pixels in `from`, unmoved */
    float *out[ENDS];
    int w, slots;
    int first, last, first_slot; /* the rows that are there */
} Pass;

typedef struct {
    Ints index[RUN_VECTORS]; /* the sample at the left and above */
    Floats across[RUN_VECTORS], down[RUN_VECTORS];
} FinePlaces;

/* Each place has so many `columns` to its right, and a row below it. */
INLINE void fine_places(const Points *points, const Pass *pass, int columns, FinePlaces *places) {
    const float short_of_the_end = 1 - 1e-6f;
    for (int i = 0; i < RUN_VECTORS; i++) {
        const Floats u = within(points[i].u, 0, (pass->w - columns) * short_of_the_end);
        const Floats v =
            within(points[i].v - (float)pass->first, 0, (pass->last - pass->first) * short_of_the_end);
        const Ints column = __builtin_convertvector(u, Ints), row = __builtin_convertvector(v, Ints);
        const Ints slot = row + pass->first_slot;
        places->index[i] = (slot - ((slot >= pass->slots) & pass->slots)) * pass->w + column;
        places->across[i] = u - floats(column), places->down[i] = v - floats(row);
    }
}

INLINE void store_means(const Pass *pass, int x, const Floats *moved, int ends, int ends_out) {
    const Floats start = LOAD(Floats, pass->still[0] + x);
    if (ends == 1) {
        STORE(pass->out[0] + x, (start + moved[0]) * 0.5f);
        return;
    }
    const Floats first = start * 0.5f + (moved[0] + moved[1]) * 0.25f;
    const Floats last = (start + LOAD(Floats, pass->still[1] + x)) * 0.25f + moved[1] * 0.5f;
    STORE(pass->out[0] + x, ends_out == 1 ? (first + last) * 0.5f : first);
    if (ends_out == ENDS) STORE(pass->out[1] + x, last);
}

INLINE Floats gathered_across(const float *p, const uint32_t *index, Floats share) {
    const Uints a = gathered(p, index, sizeof(float), PAIR * sizeof(float));
    const Uints b = gathered(p, index + LANES / 2, sizeof(float), PAIR * sizeof(float));
    return between((Floats)PICK(a, b, EVENS), (Floats)PICK(a, b, ODDS), share);
}

INLINE void double_pixels(const Pass *pass, const Route *route, int x0, int y, int columns, int ends,
                          int ends_out) {
    Points points[RUN_VECTORS];
    FinePlaces places;
    follow_route(route, x0, y, 1, points);
    fine_places(points, pass, 1, &places);
    for (int x = 0, i = 0; x < columns; x += LANES, i++) {
        const uint32_t *index = (const uint32_t *)places.index + x;
        Floats moved[ENDS];
        UNROLLED for (int e = 0; e < ends; e++) {
            UNROLLED for (int k = 0; k < LANES; k += LANES / 2)
                FETCH(pass->from[e] + index[k] + FETCH_ROWS * pass->w);
            moved[e] =
                between(gathered_across(pass->from[e], index, places.across[i]),
                        gathered_across(pass->from[e] + pass->w, index, places.across[i]), places.down[i]);
        }
        store_means(pass, x0 + x, moved, ends, ends_out);
    }
}

INLINE Floats side_by_side(const float *p, Floats share) {
    return between(LOAD(Floats, p), LOAD(Floats, p + 1), share);
}

/* Runs the pass on the groups of `places` from `first` on, which begins at x0. */
INLINE void double_groups(const Pass *pass, const FinePlaces *places, int first, int x0, int columns,
                          int ends, int ends_out) {
    for (int x = x0, i = first; x < x0 + columns; x += GROUP, i++) {
        const int32_t index = ((const int32_t *)places->index)[i];
        const Floats across = all(((const float *)places->across)[i]),
                     down = all(((const float *)places->down)[i]);
        UNROLLED for (int e = 0; e < ends; e++) FETCH(pass->from[e] + index + FETCH_ROWS * pass->w);
        UNROLLED for (int k = 0; k < GROUP; k += LANES) {
            Floats moved[ENDS];
            UNROLLED for (int e = 0; e < ends; e++) {
                const float *p = pass->from[e] + index + k;
                moved[e] = between(side_by_side(p, across), side_by_side(p + pass->w, across), down);
            }
            store_means(pass, x + k, moved, ends, ends_out);
        }
    }
}

/* Whether the groups of a run move alike. `points` begin with that run's. */
INLINE bool is_even(const Points *points) {
    const Floats way = (Floats){IN_ORDER} * (float)GROUP;
    Ints is_off = {0};
    for (int i = 0; i < TILE_W / GROUP / LANES; i++) {
        const Floats across = points[i].u - points[i].u[0] - way, down = points[i].v - points[i].v[0];
        is_off |= greatest(absolute(across), absolute(down)) > way * (MOST_DRIFT / GROUP);
    }
    return !is_any(is_off);
}

INLINE void double_row(Pass pass, const Route *route, int y, int w, int ends, int ends_out) {
    const float to_the_middle = (GROUP - 1) / 2.0f;
    for (int left = 0; left < w; left += GROUPS_RUN) {
        Points points[RUN_VECTORS];
        FinePlaces places;
        follow_route(route, left + to_the_middle, y, GROUP, points);
        for (int i = 0; i < RUN_VECTORS; i++) points[i].u -= to_the_middle;
        fine_places(points, &pass, GROUP, &places);
        for (int x = left; x < smaller(left + GROUPS_RUN, w); x += TILE_W) {
            const int first = (x - left) / GROUP, columns = smaller(w - x, TILE_W);
            if (is_even(points + first / LANES))
                double_groups(&pass, &places, first, x, columns, ends, ends_out);
            else double_pixels(&pass, route, x, y, columns, ends, ends_out);
        }
    }
}

/* `reach` gets the most rows by which a route leads up, and down, from the pixels of w x h at the row `top`.
 */
ENTRY void NAMED(row_reach)(const Route *route, int w, int h, int top, float *reach) {
    Floats up = {0}, down = {0};
    for (int y = 0; y < h + GROUP; y += GROUP)
        for (int left = 0; left < w + GROUP; left += GROUPS_RUN) {
            Points points[RUN_VECTORS];
            follow_route(route, left, y, GROUP, points);
            for (int i = 0; i < RUN_VECTORS && left + i * LANES * GROUP < w + GROUP; i++) {
                const Floats step = points[i].v - (float)(top + y);
                up = greatest(-step, up), down = greatest(step, down);
            }
        }
    reach[0] = reach[1] = 0;
    for (int k = 0; k < LANES; k++) {
        if (up[k] > reach[0]) reach[0] = up[k];
        if (down[k] > reach[1]) reach[1] = down[k];
    }
}
