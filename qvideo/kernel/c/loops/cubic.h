/* The weights of cubic sampling. Whoever includes this defines Floats and INLINE. */

enum { CUBIC_TAPS = 4 };  /* across, and down */
enum { CUBIC_BITS = 14 }; /* the fractional bits of a weight in a word */

static const float CUBIC_SHARPNESS = -0.75f; /* Keys's a, as OpenCV has it */

/* Computes the weights for a fraction t. They add up to `sum`. */
INLINE void cubic_weights(Floats t, float sum, Floats weights[CUBIC_TAPS]) {
    const Floats square = t * t, outer = (t - square) * (CUBIC_SHARPNESS * sum); /* the first and the last */
    const Floats smooth = square * (3 * sum - 2 * sum * t);
    weights[3] = outer * t;
    weights[0] = outer - weights[3];
    weights[2] = smooth - weights[0];
    weights[1] = sum - smooth - weights[3];
}
