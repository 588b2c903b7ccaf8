/* Turning the poses of a smear in polar coordinates into taps: the cells that a ring sums, and their weights.
 */

enum { PLACE_STEPS = 256 }; /* a pose's place is rounded to these parts of a cell */

/* Finds where each of the band's poses leads from this radius, in PLACE_STEPS of the grid's cells. */
INLINE void place_poses(const Polar *polar, const Band *band, int channel, float radius, uint32_t *rings,
                        uint32_t *columns) {
    float all_turns[MOST_POSES], reached[MOST_POSES];
    follow_poses(polar, channel, band->first_pose[channel], band->poses[channel], radius, all_turns, reached);
    for (int i = 0; i < band->poses[channel]; i += LANES) {
        const Floats ring =
            (LOAD(Floats, reached + i) - band->inner) / band->spacing - (float)band->first_ring;
        Floats turns = LOAD(Floats, all_turns + i);
        if (band->spread == band->columns) turns -= whole(turns - 0.5f);
        const Floats column = turns * (float)band->columns - (float)band->first_column;
        STORE(rings + i, rounded(within(ring, 0, band->source_rings - 1) * (float)PLACE_STEPS));
        STORE(columns + i, rounded(within(column, 0, band->spread) * (float)PLACE_STEPS));
    }
}

enum { SLOTS = 1024, SLOTS_IN_RING = 67 };

typedef struct {
    Tap *taps;
    int start, count;     /* where the latest channel's taps begin, and where they end */
    int32_t slots[SLOTS]; /* the latest tap for each hash of a cell; a collision only costs another tap */
} TapList;

/* Adds weight to a cell, which gets a new tap unless it has one. */
INLINE void add_tap(TapList *list, int ring, int column, int row_length, float weight) {
    const int32_t place = ring * row_length + column;
    int32_t *slot = &list->slots[(unsigned)(ring * SLOTS_IN_RING + column) % SLOTS];
    if (*slot < list->start || *slot >= list->count || list->taps[*slot].place != place) {
        *slot = list->count++;
        list->taps[*slot] = (Tap){place, 0};
    }
    list->taps[*slot].weight += weight;
}

/* Shares a weight between two columns of a ring. `across` counts in PLACE_STEPS. */
INLINE void add_across(TapList *list, int ring, unsigned across, int row_length, float weight) {
    const float next = weight * (across % PLACE_STEPS) * (1.0f / PLACE_STEPS);
    add_tap(list, ring, across / PLACE_STEPS, row_length, weight - next);
    if (across % PLACE_STEPS) add_tap(list, ring, across / PLACE_STEPS + 1, row_length, next);
}

/* Lists the taps of each ring and channel. Each pose is shared among the four cells round it. */
APART void list_taps(const Polar *polar, const Band *band, Ring *rings, Tap *taps) {
    TapList list = {taps};
    uint32_t deepest = 0;
    for (int r = 0; r < band->rings; r++) {
        for (int k = 0; k < polar->channels; k++) {
            const float *weights = polar->plan.poses[k][WEIGHT] + band->first_pose[k];
            uint32_t down[MOST_POSES], across[MOST_POSES];
            place_poses(polar, band, k, band->inner + r * band->spacing, down, across);
            rings[r].starts[k] = list.start = list.count;
            for (int p = 0; p < band->poses[k]; p++) {
                const int ring = down[p] / PLACE_STEPS;
                const float next = weights[p] * (down[p] % PLACE_STEPS) * (1.0f / PLACE_STEPS);
                add_across(&list, ring, across[p], band->row_length, weights[p] - next);
                if (down[p] % PLACE_STEPS) add_across(&list, ring + 1, across[p], band->row_length, next);
                if (down[p] > deepest) deepest = down[p];
            }
        }
        rings[r].starts[polar->channels] = list.count;
        rings[r].source_rings = rounded_to(deepest, PLACE_STEPS) / PLACE_STEPS + 1;
    }
}
