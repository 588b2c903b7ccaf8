/* Measuring how long a smear in polar coordinates is, at a series of radii. */
#include "sweep.h"

static const float RADIUS_STEP = 4; /* pixels */
enum { LEGS = 4, ALL_LEGS = -1 };   /* the corners are 3 x 3, and each four neighbours bound a leg */

typedef struct {
    float least, most;
} Range;

#define NO_RANGE {__builtin_inff(), -__builtin_inff()}

PLAIN float lower(float a, float b) { return a < b ? a : b; }

PLAIN float higher(float a, float b) { return a > b ? a : b; }

PLAIN float held(float v, float low, float high) { return lower(higher(v, low), high); }

PLAIN void widen(Range *range, float v) { *range = (Range){lower(range->least, v), higher(range->most, v)}; }

INLINE float diagonal(float a, float b) { return sqrt(a * a + b * b); }

/* How far the poses move the pixels at some radii. `along` is along the rings, and `outwards` along the rays.
 * A leg here is one leg of each axis. The shortest leg leaves the finest detail. */
typedef struct {
    Range turns, reached, across;
    float least_along, least_outwards;                            /* in any leg */
    float along[CHANNELS], outwards[CHANNELS], lengths[CHANNELS]; /* the most, for each channel */
    float legs[CHANNELS][LEGS];                                   /* the most, for each leg */
    float longest, sweep; /* the most of `lengths`, and the most turns in one channel */
    float shear;          /* the most pixels by which the next ring out turns further */
} Extent;

/* The range of the values at a leg's four corners, or with ALL_LEGS at all nine. */
INLINE Range range_of(const float *values, int leg) {
    const int sides = leg == ALL_LEGS ? 3 : 2, first = leg == ALL_LEGS ? 0 : leg / 2 * 3 + leg % 2;
    Range range = NO_RANGE;
    for (int i = 0; i < sides; i++)
        for (int j = 0; j < sides; j++) widen(&range, values[first + 3 * i + j]);
    return range;
}

PLAIN float span(Range range) { return range.most - range.least; }

PLAIN void raise_to(float *most, float v) { *most = higher(*most, v); }

APART void add_radius(const Polar *polar, float radius, Extent *extent) {
    for (int k = 0; k < polar->channels; k++) {
        float turns[POINTS - FIRST_CORNER], reached[POINTS - FIRST_CORNER], next_turns[POINTS - FIRST_CORNER];
        follow_poses(polar, k, FIRST_CORNER, CORNERS, radius + 1, next_turns, reached);
        follow_poses(polar, k, FIRST_CORNER, CORNERS, radius, turns, reached);
        for (int p = 0; p < CORNERS; p++) {
            widen(&extent->turns, turns[p]), widen(&extent->reached, reached[p]);
            raise_to(&extent->shear, fabs(next_turns[p] - turns[p]) * TURN * radius);
        }
        for (int leg = 0; leg < LEGS; leg++) {
            const Range own = range_of(reached, leg);
            const float along = span(range_of(turns, leg)) * TURN * radius;
            const float shrinking = higher(own.most / higher(radius, 1), 1);
            widen(&extent->across, lower(along, span(own)));
            extent->least_along = lower(extent->least_along, along);
            extent->least_outwards = lower(extent->least_outwards, span(own) / shrinking);
            raise_to(&extent->legs[k][leg], diagonal(along, span(own)));
        }
        const float sweep = span(range_of(turns, ALL_LEGS)), outwards = span(range_of(reached, ALL_LEGS));
        raise_to(&extent->sweep, sweep);
        raise_to(&extent->along[k], sweep * TURN * radius), raise_to(&extent->outwards[k], outwards);
        raise_to(&extent->lengths[k], diagonal(sweep * TURN * radius, outwards));
        raise_to(&extent->longest, extent->lengths[k]);
    }
}

/* Measures from `inner` to `outer`, which are whole steps apart. A negative radius stands for the pivot. */
APART Extent extent_between(const Polar *polar, float inner, float outer) {
    Extent extent = {NO_RANGE, NO_RANGE, NO_RANGE, .least_along = __builtin_inff(),
                     .least_outwards = __builtin_inff()};
    for (float radius = inner; radius < outer + RADIUS_STEP / 2; radius += RADIUS_STEP)
        add_radius(polar, higher(radius, 0), &extent);
    return extent;
}

INLINE float longest_at(const Polar *polar, float radius) {
    return extent_between(polar, radius, radius).longest;
}
