/* A warp along a route with twists. Only every few rows follow the route; those between are interpolated. */

/* `out` begins at the tile's corner, (x, top). */
INLINE void twist_tile(Plane source, int w, int h, const Route *route, int apart, Plane out, int x, int top,
                       int columns, int rows, int edge, int sampling, int size, int peak) {
    const float nudge = sampling == NEAREST ? 0.5f : 0;
    Points exact[2][RUN_VECTORS], *above = exact[0], *below = exact[1];
    follow_route(route, x, top, 1, below);
    for (int y = 0; y < rows; y++) {
        if (y % apart == 0) {
            Points *spare = above;
            above = below, below = spare;
            follow_route(route, x, top + y + apart, 1, below);
        }
        const Floats share = all((float)(y % apart) / apart);
        Points points[RUN_VECTORS];
        Places places;
        for (int i = 0; i < RUN_VECTORS; i++)
            points[i] =
                (Points){between(above[i].u, below[i].u, share), between(above[i].v, below[i].v, share)};
        places_of(points, w, h, edge, nudge, source.stride / size, &places);
        fetch_ahead(source, &places, y, run_step(&places), size);
        fill_run(source, &places, row_of(out, y), columns, sampling, size, peak);
    }
}

INLINE void twist(const Plane *planes, int w, int h, int out_w, int out_h, const Route *route, int apart,
                  int edge, int sampling, int size, int peak) {
    const Plane out = planes[1], copy = planes[2];
    copy_with_border(planes[0], w, h, edge, copy, size);
    for (int y = 0; y < out_h; y += TILE_H)
        for (int x = 0; x < out_w; x += TILE_W)
            twist_tile(copy, w, h, route, apart, (Plane){at(out, x, y, size), out.stride}, x, y,
                       smaller(out_w - x, TILE_W), smaller(out_h - y, TILE_H), edge, sampling, size, peak);
}

/* The arguments are as for the warp. Every `apart`-th row follows the route; `apart` divides TILE_H. */
ENTRY void NAMED(twist)(const Plane *planes, int w, int h, int out_w, int out_h, const Route *route,
                        int apart, int edge, int sampling, int size, int peak) {
    if (size == WIDE) twist(planes, w, h, out_w, out_h, route, apart, edge, sampling, WIDE, peak);
    else twist(planes, w, h, out_w, out_h, route, apart, edge, sampling, NARROW, peak);
}
