/* Following a route, as route.py defines it, from each pixel of a run. */

enum { TILE_W = 128, TILE_H = 16 }; /* at any angle, a tile's source stays in the first-level cache */
enum { RUN_VECTORS = TILE_W / LANES };
enum { MOST_TWISTS = 2 };

/* CRoute in native.py mirrors this, and `packed` in route.py fills it. */
typedef struct {
    float matrix[6];
    struct {
        float matrix[6], turns;
    } twists[MOST_TWISTS];
    float count;
} Route;

typedef struct {
    Floats u, v;
} Points;

INLINE Points mapped(const float *m, Points p) {
    return (Points){m[0] * p.u + (m[1] * p.v + m[2]), m[3] * p.u + (m[4] * p.v + m[5])};
}

/* Rotates points, by Taylor's series for half the angle. They are right to a hundredth of a pixel at 4K. */
INLINE Points turned(Points p, Floats turns) {
    const float pi = 3.14159265f;
    const Floats x = (turns - whole(turns)) * pi, q = x * x;
    const Floats sine =
        x +
        x * q * (-1.f / 6 + q * (1.f / 120 + q * (-1.f / 5040 + q * (1.f / 362880 - q * (1.f / 39916800)))));
    const Floats cosine =
        1 + q * (-1.f / 2 + q * (1.f / 24 + q * (-1.f / 720 + q * (1.f / 40320 - q * (1.f / 3628800)))));
    const Floats twice = sine + sine, c = 1 - twice * sine, s = twice * cosine;
    return (Points){p.u * c - p.v * s, p.u * s + p.v * c};
}

/* Maps TILE_W pixels, `step` apart. It uses short loops: one long one would wait on its own results. */
static TARGET void follow_route(const Route *given, float x0, int y, float step, Points *restrict points) {
    const Route route = *given;
    const float *first = route.count > 0 ? route.twists[0].matrix : route.matrix;
    Floats x = (Floats){IN_ORDER} * step + x0;
    for (int i = 0; i < RUN_VECTORS; i++, x += LANES * step) points[i] = mapped(first, (Points){x, all(y)});
    for (int k = 0; k < route.count; k++) {
        const float *next = k + 1 < route.count ? route.twists[k + 1].matrix : route.matrix;
        Floats turns[RUN_VECTORS];
        for (int i = 0; i < RUN_VECTORS; i++) {
            const Points p = points[i];
            const Floats left = 1 - least(root(p.u * p.u + p.v * p.v), all(1));
            turns[i] = left * left * route.twists[k].turns;
        }
        for (int i = 0; i < RUN_VECTORS; i++) points[i] = mapped(next, turned(points[i], turns[i]));
    }
}
