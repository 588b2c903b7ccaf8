/* A smear in polar coordinates, as polar.py defines it: its structs, and the poses of its sweep. */

enum { TURNS, TWIST, GROWTH, WEIGHT, POSE_PARTS };
enum { COLOUR, MOMENT, PORTION, POINT_PARTS };
enum { OWN, STEP_IN, STEP_OUT, MOMENTS };

/* A channel's points are those of each set in turn, and then the corners. See polar.py. */
static const int SET_SIZES[] = {1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256};
enum { MOST_POSES = 256, FIRST_CORNER = 892, CORNERS = 9, POINTS = 912 };
enum { PLAN_BYTES = 1 << 17, MOST_BANDS = 256 };

static const float TURN = 6.28318531f;
static const float MOST_TURNS = 100, MOST_GROWTH = 1.4f; /* in any pose, either way */

typedef struct {
    float inner, outer, spacing;  /* its first ring's radius, where it ends, and from one ring to the next */
    int rings, columns;           /* `columns` make a whole ring */
    int merged, halvings;         /* the source's rings for each kept one; and how often each is halved */
    int first_ring, source_rings; /* the rings that the poses lead to, counted from its own first */
    int first_column, spread;     /* the columns by which they turn; all the way round is 0 and `columns` */
    int first_pose[CHANNELS], poses[CHANNELS];
    int sector, row_length, fine_length; /* the columns drawn at once; rows of the grid, and of the source */
    size_t grid, rows, taps;             /* where these begin in the scratch, after the band's output */
} Band;

/* Radii where the smear is too short to show. Outside `start` to `end`, it fades into the bands. */
typedef struct {
    float inner, start, end, outer;
} Sharp;

typedef struct {
    float poses[CHANNELS][POSE_PARTS][POINTS];
    Band bands[MOST_BANDS];
    Sharp sharps[2];
    int band_count, sharp_count;
} Plan;
_Static_assert(sizeof(Plan) <= PLAN_BYTES, "CPolar has room for the plan");

/* CPolar in native.py mirrors this, and polar.py describes it. */
typedef struct {
    double parts[MOMENTS][CHANNELS][WEIGHT];
    const float *points; /* channels x POINT_PARTS x POINTS */
    const float *light;
    const uint16_t *signal;
    uint8_t *source, *scratch;             /* `source` is scratch too, for the source with its border */
    int32_t channels, poses_in_cell, last; /* `last` index of `signal` */
    float to_pivot[6], to_source[6], at_rest[6];
    float reach, radius, steepness; /* `radius` is the clear zone's, or negative */
    Plan plan;
} Polar;

INLINE Floats zone_weights(const Polar *polar, Floats radii) {
    return smooth_step((radii - polar->radius) * polar->steepness);
}

INLINE Floats twist_shares(const Polar *polar, Floats radii) {
    const Floats left = 1 - least(radii * (1 / polar->reach), all(1));
    return left * left;
}

/* Finds the turn and the radius that some of a channel's poses lead to. It fills whole vectors. */
INLINE void follow_poses(const Polar *polar, int channel, int first, int count, float radius, float *turns,
                         float *reached) {
    const float (*poses)[POINTS] = polar->plan.poses[channel];
    const Floats weight = zone_weights(polar, all(radius)), share = twist_shares(polar, all(radius));
    for (int i = 0, p = first; i < count; i += LANES, p += LANES) {
        STORE(turns + i, weight * (LOAD(Floats, poses[TURNS] + p) + LOAD(Floats, poses[TWIST] + p) * share));
        STORE(reached + i, radius * exponential(weight * LOAD(Floats, poses[GROWTH] + p)));
    }
}

/* Interpolates the poses at a channel's points. Returns false if one goes too far for a plan. */
INLINE bool find_poses(Polar *polar, int channel) {
    const float *points = polar->points + channel * POINT_PARTS * POINTS;
    float (*poses)[POINTS] = polar->plan.poses[channel];
    double whole_turns = 0;
    bool is_near = true;
    for (int p = 0; p < POINTS; p++) {
        const float colour = points[COLOUR * POINTS + p], moment = points[MOMENT * POINTS + p];
        const int below = smaller((int)colour, CHANNELS - 2), step = moment < 0 ? STEP_IN : STEP_OUT;
        for (int part = 0; part < WEIGHT; part++) {
            double ends[2];
            for (int k = 0; k < 2; k++)
                ends[k] = polar->parts[OWN][below + k][part] + moment * polar->parts[step][below + k][part];
            const double value = ends[0] + (colour - below) * (ends[1] - ends[0]);
            /* Whole turns only cost precision, unless a clear zone eases them. */
            if (p == 0 && part == TURNS && polar->radius < 0) whole_turns = rint(value);
            poses[part][p] = part == TURNS ? value - whole_turns : value;
        }
        poses[WEIGHT][p] = points[PORTION * POINTS + p];
        is_near &= fabs(poses[GROWTH][p]) <= MOST_GROWTH &&
                   fabs(poses[TURNS][p]) + fabs(poses[TWIST][p]) <= MOST_TURNS;
    }
    return is_near;
}
