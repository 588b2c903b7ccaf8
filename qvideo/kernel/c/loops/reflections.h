/* Quaternion Householder reflections for qvideo.algebra, whose _householder.py and _bidiagonal.py have the
 * definitions and the same steps in NumPy. A reflection is I − y* y, for a row y of squared length 2.
 *
 * The long loops see a row of quaternions as a row of real numbers. The *basis* of a row y is the four rows
 * y, i·y, j·y and k·y. The product s·y is their sum, weighted by the components of s, and the components
 * of x·y* are their dot products with x. So no loop has to move numbers between lanes.
 */

typedef double Doubles VECTOR;

enum { COMPONENTS = 4, DOUBLE_LANES = sizeof(Doubles) / sizeof(double) };
enum { ROWS_AT_ONCE = 2 }; /* They share each load of a basis. More would not fit in x86's registers. */

typedef union {
    struct {
        double w, x, y, z;
    };
    double parts[COMPONENTS];
} Quaternion;

static const Quaternion ONE = {{1, 0, 0, 0}};
static const double TINY_MODULUS = 1e-140;      /* as _TINY in _matrices.py */
static const double NEGLIGIBLE_LENGTH = 1e-100; /* as _NEGLIGIBLE in _householder.py */

INLINE Quaternion conjugate(Quaternion q) { return (Quaternion){{q.w, -q.x, -q.y, -q.z}}; }

INLINE Quaternion times_real(Quaternion q, double r) {
    return (Quaternion){{q.w * r, q.x * r, q.y * r, q.z * r}};
}

INLINE Quaternion product(Quaternion a, Quaternion b) {
    return (Quaternion){{a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
                         a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
                         a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
                         a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w}};
}

INLINE double length_of(const Quaternion *x, int n) {
    double squares[COMPONENTS] = {0};
    for (int j = 0; j < n; j++)
        UNROLLED for (int c = 0; c < COMPONENTS; c++) squares[c] += x[j].parts[c] * x[j].parts[c];
    return sqrt((squares[0] + squares[1]) + (squares[2] + squares[3]));
}

/* The unit quaternion in the direction of q. Zero has the phase 1. */
INLINE Quaternion phase_of(Quaternion q) {
    const double modulus = length_of(&q, 1);
    return modulus < TINY_MODULUS ? ONE : times_real(q, 1 / modulus);
}

/* Overwrites x with the y that reflects it onto the first axis, and returns the one entry that is left. */
APART Quaternion make_reflection(Quaternion *x, int n) {
    const double length = length_of(x, n), first = length_of(x, 1);
    const Quaternion phase = phase_of(x[0]);
    const double factor = length < NEGLIGIBLE_LENGTH ? 0 : 1 / sqrt(length * (length + first));
    x[0] = times_real(phase, length + first);
    for (int j = 0; j < n; j++) x[j] = times_real(x[j], factor);
    return times_real(phase, -length);
}

/* Fills four rows of n. `y` may be the first of them. */
INLINE void make_basis(const Quaternion *y, int n, Quaternion *basis) {
    for (int j = 0; j < n; j++) {
        const Quaternion q = y[j];
        basis[j] = q;
        basis[n + j] = (Quaternion){{-q.x, q.w, -q.z, q.y}};
        basis[2 * n + j] = (Quaternion){{-q.y, q.z, q.w, -q.x}};
        basis[3 * n + j] = (Quaternion){{-q.z, -q.y, q.x, q.w}};
    }
}

/* Some rows of n quaternions, each `stride` quaternions after the one before. */
typedef struct {
    Quaternion *first;
    ptrdiff_t stride;
    int n;
} Strip;

INLINE Strip rows_from(Strip a, int row) { return (Strip){a.first + row * a.stride, a.stride, a.n}; }

/* The address of a row's real number t. */
INLINE double *number_at(Strip a, int row, ptrdiff_t t) { return (double *)rows_from(a, row).first + t; }

#define FOR_VECTORS(t, n) for (ptrdiff_t t = 0; t < (ptrdiff_t)COMPONENTS * (n); t += DOUBLE_LANES)

/* Runs the statement for each group of rows, with a constant `count` of rows in the group. */
#define FOR_GROUPS(i, count, rows, statement)                                                                \
    do {                                                                                                     \
        int i = 0;                                                                                           \
        for (const int count = ROWS_AT_ONCE; i + count <= (rows); i += count) statement;                     \
        for (const int count = 1; i < (rows); i++) statement;                                                \
    } while (0)

/* Subtracts factors[r]·y from each row r, given the basis of y. */
INLINE void subtract_multiples(Strip a, int count, const Quaternion *restrict factors, Strip basis) {
    FOR_VECTORS(t, a.n) {
        Doubles y[COMPONENTS];
        UNROLLED for (int c = 0; c < COMPONENTS; c++) y[c] = LOAD(Doubles, number_at(basis, c, t));
        UNROLLED for (int r = 0; r < count; r++) {
            Doubles x = LOAD(Doubles, number_at(a, r, t));
            UNROLLED for (int c = 0; c < COMPONENTS; c++) x -= factors[r].parts[c] * y[c];
            STORE(number_at(a, r, t), x);
        }
    }
}

/* Overwrites each row x with x − (x·y*)·y, given the basis of y. */
INLINE void reflect_group(Strip a, int count, Strip basis) {
    Doubles sums[ROWS_AT_ONCE][COMPONENTS] = {{{0}}};
    FOR_VECTORS(t, a.n)
        UNROLLED for (int c = 0; c < COMPONENTS; c++)
            UNROLLED for (int r = 0; r < count; r++)
                sums[r][c] += LOAD(Doubles, number_at(a, r, t)) * LOAD(Doubles, number_at(basis, c, t));
    Quaternion factors[ROWS_AT_ONCE];
    UNROLLED for (int r = 0; r < count; r++)
        UNROLLED for (int c = 0; c < COMPONENTS; c++) {
            factors[r].parts[c] = sums[r][c][0];
            UNROLLED for (int lane = 1; lane < DOUBLE_LANES; lane++) factors[r].parts[c] += sums[r][c][lane];
        }
    subtract_multiples(a, count, factors, basis);
}

/* Adds each row r, times component c of u[r], to row c of `sums`. */
INLINE void add_weighted(Strip a, int count, const Quaternion *restrict u, Strip sums) {
    FOR_VECTORS(t, a.n) {
        Doubles x[ROWS_AT_ONCE];
        UNROLLED for (int r = 0; r < count; r++) x[r] = LOAD(Doubles, number_at(a, r, t));
        UNROLLED for (int c = 0; c < COMPONENTS; c++) {
            Doubles sum = LOAD(Doubles, number_at(sums, c, t));
            UNROLLED for (int r = 0; r < count; r++) sum += u[r].parts[c] * x[r];
            STORE(number_at(sums, c, t), sum);
        }
    }
}

/* Makes the basis of the row u* a, for a column u of m entries. */
INLINE void project_columns(Strip a, int m, const Quaternion *u, Strip basis) {
    memset(basis.first, 0, sizeof(Quaternion) * COMPONENTS * a.n);
    FOR_GROUPS(i, count, m, add_weighted(rows_from(a, i), count, u + i, basis));
    Quaternion *sums = basis.first;
    for (int j = 0; j < a.n; j++) { /* w − i·x − j·y − k·z, for the sums that u's components weighted */
        const Quaternion w = sums[j], x = sums[a.n + j], y = sums[2 * a.n + j], z = sums[3 * a.n + j];
        sums[j] = (Quaternion){{w.w + x.x + y.y + z.z, w.x - x.w - y.z + z.y, w.y + x.z - y.w - z.x,
                                w.z - x.y + y.x - z.w}};
    }
    make_basis(sums, a.n, basis.first);
}

/* Reduces one matrix. The arguments are those of `bidiagonalise`. */
INLINE void reduce_matrix(Quaternion *a, int m, int n, Quaternion *left, Quaternion *right, double *sizes,
                          Quaternion *phases, Quaternion *scratch) {
    phases[0] = ONE;
    for (int k = 0; k < n; k++, a += n + 1, left += m + 1, right += n) { /* each moves down its diagonal */
        const int height = m - k, width = n - k - 1;
        for (int i = 0; i < height; i++) left[i] = a[(ptrdiff_t)i * n];
        const Quaternion diagonal = make_reflection(left, height);
        sizes[2 * k] = length_of(&diagonal, 1);
        phases[2 * k + 1] = phase_of(product(phases[2 * k], conjugate(phase_of(diagonal))));
        if (width > 0) {
            const Strip rest = {a + 1, n, width};
            const Strip projection = {scratch, width, width}, basis = rows_from(projection, COMPONENTS);
            project_columns(rest, height, left, projection);
            subtract_multiples(rest, 1, left, projection);

            memcpy(right, rest.first, sizeof(Quaternion) * width);
            const Quaternion beside = make_reflection(right, width);
            sizes[2 * k + 1] = length_of(&beside, 1);
            phases[2 * k + 2] = phase_of(product(phases[2 * k + 1], phase_of(beside)));

            /* The other rows take both reflections while they are in the cache. */
            make_basis(right, width, basis.first);
            FOR_GROUPS(i, count, height - 1, {
                subtract_multiples(rows_from(rest, i + 1), count, left + i + 1, projection);
                reflect_group(rows_from(rest, i + 1), count, basis);
            });
        }
        for (int i = 0; i < height; i++) left[i] = conjugate(left[i]);
    }
}

/* Bidiagonalises matrices of m x n, with m >= n >= 1, and overwrites them. The four outputs are the fields of
 * _Reduction in _bidiagonal.py, and must start as zeros. `scratch` holds two bases: 8n quaternions. */
ENTRY void NAMED(bidiagonalise)(double *a, int slices, int m, int n, double *left, double *right,
                                double *sizes, double *phases, double *scratch) {
    for (ptrdiff_t s = 0; s < slices; s++)
        reduce_matrix((Quaternion *)a + s * m * n, m, n, (Quaternion *)left + s * n * m,
                      (Quaternion *)right + s * (n - 1) * (n - 1), sizes + s * (2 * n - 1),
                      (Quaternion *)phases + s * 2 * n, (Quaternion *)scratch);
}

/* Overwrites each m x n matrix c with c … H₁ H₀. The reflections are the `steps` rows of a matrix y. They act
 * on the last `length` columns, and row k is zero before its entry k. `scratch` holds one basis. */
ENTRY void NAMED(apply_reversed)(double *c, int slices, int m, int n, const double *y, int steps, int length,
                                 double *scratch) {
    for (ptrdiff_t s = 0; s < slices; s++)
        for (int k = steps - 1; k >= 0; k--) {
            const int width = length - k;
            const Strip rest = {(Quaternion *)c + s * m * n + n - width, n, width};
            const Strip basis = {(Quaternion *)scratch, width, width};
            make_basis((const Quaternion *)y + (s * steps + k) * length + k, width, basis.first);
            FOR_GROUPS(i, count, m, reflect_group(rows_from(rest, i), count, basis));
        }
}
