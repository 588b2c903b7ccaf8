/* The flash check's work on point samples, as points.py defines it. Plain code, which the compiler turns
 * into vectors. */

/* These are as in points.py, where a WAY is a direction. */
enum { UNIT = 1 << 14, AS_RED = UNIT / 100 };
enum { LUMINANCE, RED, TOTAL, U_ABOVE, V_ABOVE, BELOW, SUMS };                   /* the rows of the matrix */
enum { SHARE, U, V };                                                            /* the rows of a colour */
enum { VALLEY, PEAK, WAY, RED_WAY, LEAST_RED, MOST_RED = LEAST_RED + CHANNELS }; /* the rows of a state */
enum { BEGINS = 1, GOES_ON = 2, RED_BEGINS = 4, RED_GOES_ON = 8 };
enum { FALLING = -1, RISING = 1 };

typedef struct {
    int16_t x, y;
} Place;

typedef struct {
    int16_t step, ceiling, saturated, distance;
} Limits;

enum { CHUNK = 128 };    /* samples that are read before any is worked on */
enum { NEIGHBOURS = 4 }; /* samples that mostly share a line of the cache */

INLINE int16_t in_units(float share) { return (int16_t)(int)rintf(share * UNIT); }

INLINE float weigh(const float *row, float r, float g, float b) {
    return row[0] * r + row[1] * g + row[2] * b;
}

INLINE void light(const Plane *planes, const Place *places, ptrdiff_t n, const float *table,
                  const float *matrix, float black, float *luminance, int16_t *colour, int size) {
    const Plane rgb[CHANNELS] = {planes[0], planes[1], planes[2]};
    float m[SUMS][CHANNELS], linear[CHANNELS][CHUNK];
    memcpy(m, matrix, sizeof m);
    for (ptrdiff_t first = 0; first < n; first += CHUNK) {
        const ptrdiff_t count = smaller(CHUNK, n - first);
        for (ptrdiff_t i = 0; i < count; i++)
            for (int c = 0; c < CHANNELS; c++)
                linear[c][i] = table[sample(row_of(rgb[c], places[first + i].y), places[first + i].x, size)];
        /* The samples hop between lines, which the processor does not foresee. */
        for (ptrdiff_t i = first + CHUNK; i < smaller(first + 2 * CHUNK, n); i += NEIGHBOURS)
            for (int c = 0; c < CHANNELS; c++) FETCH(at(rgb[c], places[i].x, places[i].y, size));
        INDEPENDENT
        for (ptrdiff_t i = 0; i < count; i++) {
            float r = linear[0][i], g = linear[1][i], b = linear[2][i];
            luminance[first + i] = weigh(m[LUMINANCE], r, g, b);
            const float grey = 0.5f - copysignf(0.5f, r + g + b - black); /* 1 under black, with no branch */
            r += grey, g += grey, b += grey;
            const float below = weigh(m[BELOW], r, g, b);
            colour[SHARE * n + first + i] = in_units(weigh(m[RED], r, g, b) / weigh(m[TOTAL], r, g, b));
            colour[U * n + first + i] = in_units(weigh(m[U_ABOVE], r, g, b) / below);
            colour[V * n + first + i] = in_units(weigh(m[V_ABOVE], r, g, b) / below);
        }
    }
}

ENTRY void NAMED(light)(const Plane *rgb, const Place *places, int n, const float *table, const float *matrix,
                        float black, float *luminance, int16_t *colour, int size) {
    if (size == WIDE) light(rgb, places, n, table, matrix, black, luminance, colour, WIDE);
    else light(rgb, places, n, table, matrix, black, luminance, colour, NARROW);
}

/* All bits or none. The compiler makes vectors of these, where bools would become branches. */
typedef int16_t Mask;
#define WHERE(condition) ((Mask)((condition) ? -1 : 0))

INLINE int16_t pick(Mask mask, int16_t chosen, int16_t other) { return (chosen & mask) | (other & ~mask); }

INLINE int16_t next_way(int16_t way, Mask rises, Mask falls) {
    return pick(rises, RISING, pick(falls, FALLING, way));
}

INLINE uint8_t events_of(int16_t way, Mask turns, Mask higher, Mask lower, int16_t begins, int16_t goes_on) {
    const Mask further = (WHERE(way == RISING) & higher) | (WHERE(way == FALLING) & lower);
    return (turns & begins) | ((turns | further) & goes_on);
}

INLINE void follow_level(const int16_t *level, int16_t *state, ptrdiff_t n, Limits limits, uint8_t *events) {
    int16_t *valleys = state + VALLEY * n, *peaks = state + PEAK * n, *ways = state + WAY * n;
    INDEPENDENT
    for (ptrdiff_t i = 0; i < n; i++) {
        const int16_t now = level[i], valley = valleys[i], peak = peaks[i], way = ways[i];
        const int16_t rise = now - valley, fall = peak - now;
        const Mask rises = WHERE(way != RISING) & WHERE(rise >= limits.step) & WHERE(valley < limits.ceiling);
        const Mask falls = WHERE(way != FALLING) & WHERE(fall >= limits.step) & WHERE(now < limits.ceiling);
        const Mask higher = WHERE(now > peak), lower = WHERE(now < valley);
        events[i] = events_of(way, rises | falls, higher, lower, BEGINS, GOES_ON);
        peaks[i] = pick(rises | higher, now, peak);
        valleys[i] = pick(falls | lower, now, valley);
        ways[i] = next_way(way, rises, falls);
    }
}

typedef struct {
    int16_t share, u, v;
} Colour;

INLINE Colour colour_at(const int16_t *rows, ptrdiff_t n, ptrdiff_t i) {
    return (Colour){rows[SHARE * n + i], rows[U * n + i], rows[V * n + i]};
}

INLINE Mask are_far(Colour a, Colour b, int16_t distance) {
    const int16_t across = a.u - b.u, up = a.v - b.v;
    return WHERE(across * across + up * up >= distance * distance);
}

INLINE void follow_red(const int16_t *colours, const int16_t *earlier, int16_t *state, ptrdiff_t n,
                       Limits limits, uint8_t *events) {
    int16_t *ways = state + RED_WAY * n, *least_red = state + LEAST_RED * n, *most_red = state + MOST_RED * n;
    INDEPENDENT
    for (ptrdiff_t i = 0; i < n; i++) {
        const Colour now = colour_at(colours, n, i), before = colour_at(earlier, n, i);
        const Colour least = colour_at(least_red, n, i), most = colour_at(most_red, n, i);
        const int16_t way = ways[i];
        const Mask is_red = WHERE(now.share >= limits.saturated);
        const Mask jumps = are_far(now, before, limits.distance);
        const Mask has_left = (WHERE(most.share >= limits.saturated) & are_far(now, most, limits.distance)) |
                              (WHERE(before.share >= limits.saturated) & jumps);
        const Mask rises = WHERE(way != RISING) & is_red & (are_far(now, least, limits.distance) | jumps);
        const Mask falls = WHERE(way != FALLING) & ~is_red & has_left;
        const Mask higher = WHERE(now.share > most.share), lower = WHERE(now.share < least.share);
        const Mask is_as_red = is_red & WHERE((int16_t)(now.share + AS_RED) > most.share);
        events[i] |= events_of(way, rises | falls, higher, lower, RED_BEGINS, RED_GOES_ON);
        most_red[SHARE * n + i] = pick(rises | higher, now.share, most.share);
        most_red[U * n + i] = pick(rises | is_as_red, now.u, most.u);
        most_red[V * n + i] = pick(rises | is_as_red, now.v, most.v);
        least_red[SHARE * n + i] = pick(falls | lower, now.share, least.share);
        least_red[U * n + i] = pick(falls | lower, now.u, least.u);
        least_red[V * n + i] = pick(falls | lower, now.v, least.v);
        ways[i] = next_way(way, rises, falls);
    }
}

ENTRY void NAMED(transitions)(const int16_t *level, const int16_t *colour, const int16_t *before,
                              int16_t *state, int n, const Limits *limits, uint8_t *events) {
    follow_level(level, state, n, *limits, events);
    follow_red(colour, before, state, n, *limits, events);
}

/* `columns` is scratch for a row of sums down the columns, and `runs` for sums of 1, 2, 4, … of those. */
ENTRY void NAMED(box_counts)(const uint8_t *restrict marks, int w, int h, int box_w, int box_h,
                             int16_t *restrict columns, int16_t *restrict runs, int16_t *restrict counts) {
    const ptrdiff_t places = w - box_w + 1;
    memset(columns, 0, w * sizeof *columns);
    for (ptrdiff_t y = 0; y < h; y++) {
        const uint8_t *bottom = marks + y * w;
        for (ptrdiff_t x = 0; x < w; x++) columns[x] += bottom[x];
        if (y + 1 < box_h) continue;

        const int16_t *shorter = columns;
        memset(counts, 0, places * sizeof *counts);
        for (ptrdiff_t length = 1, covered = 0, turn = 0; length <= box_w; length *= 2, turn++) {
            if (box_w & length) {
                INDEPENDENT
                for (ptrdiff_t x = 0; x < places; x++) counts[x] += shorter[covered + x];
                covered += length;
            }
            int16_t *longer = runs + turn % 2 * w;
            INDEPENDENT
            for (ptrdiff_t x = 0; x < w - 2 * length + 1; x++) longer[x] = shorter[x] + shorter[x + length];
            shorter = longer;
        }
        counts += places;

        const uint8_t *top = bottom - (box_h - 1) * w;
        for (ptrdiff_t x = 0; x < w; x++) columns[x] -= top[x];
    }
}
