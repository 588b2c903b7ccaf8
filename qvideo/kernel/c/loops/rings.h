/* A smear that only turns, as rings.py defines it. Each ring becomes a row, which stays in the cache.
 *
 * Every row of light repeats its first MOST_BLOCK samples after its last.
 */

enum { BAND = 64, BAND_GROWTH = 3 * TILE_W, MOST_BLOCK = 16 };
enum { TOGETHER = 13 }; /* the rings that are read at once; it divides the BAND + 1 rings of a band */

/* rings.py fills in these three. Rings is CRings in native.py. */
typedef struct {
    float turns, twist, weights[ENDS];
} Turn;

typedef struct {
    int32_t draws, passes, ramp;
} RingChain;

typedef struct {
    const RingChain *chains;
    const Turn *turns;       /* each chain's draws, and then its passes */
    const int32_t *halvings; /* how often each band's samples are halved */
    const float *light;
    const uint16_t *signal;
    float *scratch; /* rows: two for a circle, TOGETHER of light, a sum, and two pairs of ends */
    int32_t count, bands, last, row_length; /* `count` of chains; `last` index of `signal` */
    float reach, to_source[6];
    float middle[2], half[2]; /* the output's centre and half size, about the pivot */
} Rings;

INLINE int samples_in(int band) { return BAND_GROWTH * (band + 1) + TILE_W; }

INLINE void close_ring(float *row, int n) { memcpy(row + n, row, MOST_BLOCK * sizeof(float)); }

/* Reads a ring from some place on. */
typedef struct {
    int index, n;
    Floats share;
} Reader;

INLINE Reader reader_at(double turns, int n) {
    const double place = (turns - floor(turns)) * n;
    const int index = smaller((int)place, n - 1);
    return (Reader){index, n, all(place - index)};
}

INLINE void read_on(Reader *reader) {
    reader->index += LANES;
    reader->index -= reader->index >= reader->n ? reader->n : 0;
}

INLINE double turns_at(const Turn *turn, double fall) { return turn->turns + turn->twist * fall; }

INLINE void add_turned(const float *ring, Reader reader, const float *weights, float *const *sums, int ends,
                       bool is_first) {
    const float each[ENDS] = {weights[0], weights[1]};
    for (int x = 0; x < reader.n; x += LANES, read_on(&reader)) {
        const Floats value = side_by_side(ring + reader.index, reader.share);
        UNROLLED for (int e = 0; e < ends; e++)
            STORE(sums[e] + x, is_first ? value * each[e] : value * each[e] + LOAD(Floats, sums[e] + x));
    }
}

INLINE void double_ring(float *const *from, float *const *to, Reader reader, int ends, int ends_out) {
    const Pass pass = {.still = {from[0], from[1]}, .out = {to[0], to[1]}};
    for (int x = 0; x < reader.n; x += LANES, read_on(&reader)) {
        Floats moved[ENDS];
        UNROLLED for (int e = 0; e < ends; e++) moved[e] =
            side_by_side(pass.still[e] + reader.index, reader.share);
        store_means(&pass, x, moved, ends, ends_out);
    }
}

/* Adds a chain's light to `sum`. A pass whose step is too short to matter here only moves the draws. */
APART void run_chain(RingChain chain, const Turn *draws, double fall, const float *ring, int n, float *sum,
                     float *rows[2][ENDS]) {
    const double least_step = 0.5 / n;
    const Turn *passes = draws + chain.draws;
    double lag = 0;
    for (int p = chain.ramp; p < chain.passes; p++)
        if (fabs(turns_at(&passes[p], fall)) < least_step) lag += turns_at(&passes[p], fall) / 2;
    for (int d = 0; d < chain.draws; d++) {
        const Reader reader = reader_at(turns_at(&draws[d], fall) + lag, n);
        if (chain.ramp > 0) add_turned(ring, reader, draws[d].weights, rows[0], ENDS, d == 0);
        else add_turned(ring, reader, draws[d].weights, rows[0], 1, d == 0);
    }
    int now = 0;
    for (int p = 0; p < chain.passes; p++) {
        const double step = turns_at(&passes[p], fall);
        if (p >= chain.ramp && fabs(step) < least_step) continue;
        for (int e = 0; e < ENDS; e++) close_ring(rows[now][e], n);
        if (p + 1 < chain.ramp) double_ring(rows[now], rows[1 - now], reader_at(step, n), ENDS, ENDS);
        else if (p < chain.ramp) double_ring(rows[now], rows[1 - now], reader_at(step, n), ENDS, 1);
        else double_ring(rows[now], rows[1 - now], reader_at(step, n), 1, 1);
        now = 1 - now;
    }
    for (int x = 0; x < n; x += LANES) STORE(sum + x, LOAD(Floats, sum + x) + LOAD(Floats, rows[now][0] + x));
}

/* Halves a ring's samples in place. Sample i of the result lies at 2·i + 1.5. */
INLINE void halve(float *row, int n) {
    for (int x = 0; x < n / 2; x += LANES) {
        const float *p = row + 2 * x;
        const Floats a = LOAD(Floats, p), b = LOAD(Floats, p + LANES);
        const Floats c = LOAD(Floats, p + 2), d = LOAD(Floats, p + 2 + LANES);
        const Floats outer = PICK(a, b, EVENS) + PICK(c, d, ODDS),
                     inner = PICK(a, b, ODDS) + PICK(c, d, EVENS);
        STORE(row + x, outer * (1.0f / 8) + inner * (3.0f / 8));
    }
    close_ring(row, n / 2);
}

/* The steps in the source from the pivot to a circle of radius 1, placed so that halvings leave the first at
 * 0. */
INLINE void lay_circle(const float *m, int n, int halvings, Points *circle) {
    const float linear[] = {m[0], m[1], 0, m[3], m[4], 0};
    Floats place = (Floats){IN_ORDER} - 1.5f * ((1 << halvings) - 1);
    for (int i = 0; i < n / LANES; i++, place += (float)LANES)
        circle[i] = mapped(linear, turned((Points){all(1), all(0)}, place / (float)n));
}

INLINE double fall_at(const Rings *rings, int radius) {
    const double left = radius < rings->reach ? 1 - radius / rings->reach : 0;
    return left * left;
}

typedef struct {
    double least, most;
} Range;

/* The range of the turns of all samples, on TOGETHER rings from this radius on. */
INLINE Range turns_on(const Rings *rings, int radius) {
    Range range = {__builtin_inf(), -__builtin_inf()};
    for (int end = radius; end <= radius + TOGETHER; end += TOGETHER) {
        const double fall = fall_at(rings, end);
        const Turn *turns = rings->turns;
        for (const RingChain *chain = rings->chains; chain < rings->chains + rings->count; chain++) {
            double back = 0, on = 0;
            for (int p = 0; p < chain->passes; p++) {
                const double step = turns_at(&turns[chain->draws + p], fall);
                *(step < 0 ? &back : &on) += step;
            }
            for (int d = 0; d < chain->draws; d++) {
                const double own = turns_at(&turns[d], fall);
                if (own + back < range.least) range.least = own + back;
                if (own + on > range.most) range.most = own + on;
            }
            turns += chain->draws + chain->passes;
        }
    }
    return range;
}

/* Whether the run that begins at sample x of n can reach the output. The outer rings lie mostly beyond it. */
INLINE bool is_seen(const Rings *rings, Range turns, int radius, int x, int n) {
    const double turn = 6.2832, middle = (x + TILE_W / 2.0) / n - (turns.least + turns.most) / 2;
    const Points place = turned((Points){all(radius), all(0)}, all(middle));
    const double way =
        turn * radius * (turns.most - turns.least) / 2 + TILE_W; /* TILE_W allows for the run's own length */
    return fabs(place.u[0] - rings->middle[0]) < rings->half[0] + way &&
           fabs(place.v[0] - rings->middle[1]) < rings->half[1] + way;
}

/* Reads TOGETHER rings from this radius on, into as many rows of light. They share the source's cache
 * lines. */
INLINE void read_rings(Plane source, int w, int h, const Rings *rings, const Points *circle, int n,
                       int radius, float *light, int edge, int sampling, int size, int peak) {
    const float nudge = sampling == NEAREST ? 0.5f : 0, u = rings->to_source[2], v = rings->to_source[5];
    const Range turns = turns_on(rings, radius);
    for (int x = 0; x < n; x += TILE_W, circle += RUN_VECTORS) {
        const bool is_needed = is_seen(rings, turns, radius, x, n);
        for (int k = 0; k < TOGETHER; k++) {
            float *out = light + k * rings->row_length + x;
            if (!is_needed) {
                for (int i = 0; i < TILE_W; i += LANES) STORE(out + i, all(0));
                continue;
            }
            const float r = radius + k;
            Points points[RUN_VECTORS];
            Places places;
            uint8_t values[TILE_W * WIDE];
            for (int i = 0; i < RUN_VECTORS; i++)
                points[i] = (Points){circle[i].u * r + u, circle[i].v * r + v};
            places_of(points, w, h, edge, nudge, source.stride / size, &places);
            fetch_ahead(source, &places, k, run_step(&places), size);
            sample_any_run(source, &places, values, sampling, size, peak);
            add_light(values, &out, TILE_W, rings->light, (float[]){1}, 1, true, size);
        }
    }
}

/* Smears a ring of n samples, and returns the result, which has n >> halvings. `rows` are scratch. */
APART const float *smear_ring(const Rings *rings, float *light, int n, int halvings, int radius,
                              float *rows) {
    const int length = rings->row_length;
    float *sum = rows,
          *ends[2][ENDS] = {{rows + length, rows + 2 * length}, {rows + 3 * length, rows + 4 * length}};
    close_ring(light, n);
    for (int k = 0; k < halvings; k++, n /= 2) halve(light, n);
    for (int x = 0; x < n; x += LANES) STORE(sum + x, all(0));
    const Turn *turns = rings->turns;
    for (const RingChain *chain = rings->chains; chain < rings->chains + rings->count; chain++) {
        run_chain(*chain, turns, fall_at(rings, radius), light, n, sum, ends);
        turns += chain->draws + chain->passes;
    }
    close_ring(sum, n);
    return sum;
}

INLINE void smear_rings(Plane source, int w, int h, const Rings *rings, Plane wound, int edge, int sampling,
                        int size, int peak) {
    const int length = rings->row_length;
    Points *circle = (Points *)rings->scratch;
    float *light = rings->scratch + 2 * length, *rows = light + TOGETHER * length;
    for (int band = 0; band < rings->bands; band++) {
        const int n = samples_in(band), halvings = rings->halvings[band];
        lay_circle(rings->to_source, n, halvings, circle);
        for (int ring = 0; ring <= BAND; ring++) {
            const int radius = band * BAND + ring, k = ring % TOGETHER;
            if (k == 0) read_rings(source, w, h, rings, circle, n, radius, light, edge, sampling, size, peak);
            signal_row(smear_ring(rings, light + k * length, n, halvings, radius, rows),
                       at(wound, BORDER, BORDER + radius + band, size), (n >> halvings) + MOST_BLOCK,
                       rings->signal, rings->last, size);
        }
    }
}

/* `planes` are the source, of w x h; a row for each ring of each band, with a border; and scratch for the
 * source with its border. */
ENTRY void NAMED(smear_rings)(const Plane *planes, int w, int h, const Rings *rings, int edge, int sampling,
                              int size, int peak) {
    copy_with_border(planes[0], w, h, edge, planes[2], size);
    if (size == WIDE) smear_rings(planes[2], w, h, rings, planes[1], edge, sampling, WIDE, peak);
    else smear_rings(planes[2], w, h, rings, planes[1], edge, sampling, NARROW, peak);
}
