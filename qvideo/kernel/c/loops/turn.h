/* Transposing and mirroring, in 128 bits at every width: memory is the limit. */

typedef uint8_t PieceOfBytes __attribute__((vector_size(sizeof(Piece))));
typedef uint16_t PieceOfWords __attribute__((vector_size(sizeof(Piece))));

enum { TURN_STRIP = 64 }; /* rows of the source that are taken together, so that whole lines are written */

#define LOW_BYTES_IN_TURN 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define HIGH_BYTES_IN_TURN 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#define LOW_WORDS_IN_TURN 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_WORDS_IN_TURN 4, 12, 5, 13, 6, 14, 7, 15

/* The samples of a and b in turn. */
INLINE void interleave(Piece a, Piece b, Piece *halves, int size) {
    if (size == WIDE) {
        halves[0] = (Piece)PICK_AS(PieceOfWords, a, b, LOW_WORDS_IN_TURN);
        halves[1] = (Piece)PICK_AS(PieceOfWords, a, b, HIGH_WORDS_IN_TURN);
    } else {
        halves[0] = (Piece)PICK_AS(PieceOfBytes, a, b, LOW_BYTES_IN_TURN);
        halves[1] = (Piece)PICK_AS(PieceOfBytes, a, b, HIGH_BYTES_IN_TURN);
    }
}

INLINE void transpose_square(Plane src, Plane out, int x, int y, int size) {
    const int side = sizeof(Piece) / size;
    Piece rows[sizeof(Piece)], mixed[sizeof(Piece)];
    UNROLLED for (int r = 0; r < side; r++) rows[r] = LOAD(Piece, at(src, x, y + r, size));
    UNROLLED for (int done = 1; done < side; done *= 2) {
        UNROLLED for (int r = 0; r < side / 2; r++)
            interleave(rows[r], rows[r + side / 2], &mixed[2 * r], size);
        UNROLLED for (int r = 0; r < side; r++) rows[r] = mixed[r];
    }
    UNROLLED for (int r = 0; r < side; r++) STORE(at(out, y, x + r, size), rows[r]);
}

INLINE void transpose(Plane src, Plane out, int w, int h, int size) {
    const int side = sizeof(Piece) / size;
    if (w < side || h < side) {
        for (int y = 0; y < h; y++)
            for (int x = 0; x < w; x++) set_sample(row_of(out, x), y, sample(row_of(src, y), x, size), size);
        return;
    }
    for (int top = 0; top < h; top += TURN_STRIP)
        for (int x = 0; x < w; x += side)
            for (int y = top; y < smaller(top + TURN_STRIP, h); y += side) /* the last squares overlap */
                transpose_square(src, out, smaller(x, w - side), smaller(y, h - side), size);
}

/* Plain code, which the compiler turns into vectors. */
INLINE void mirror(Plane src, Plane out, ptrdiff_t w, int h, int size) {
    for (int y = 0; y < h; y++) {
        const uint8_t *from = row_of(src, y);
        uint8_t *to = row_of(out, y);
        INDEPENDENT
        for (ptrdiff_t x = 0; x < w; x++) set_sample(to, x, sample(from, w - 1 - x, size), size);
    }
}

/* In both functions, `planes` are the source, of w x h, and the output. */
ENTRY void NAMED(transpose)(const Plane *planes, int w, int h, int size) {
    if (size == WIDE) transpose(planes[0], planes[1], w, h, WIDE);
    else transpose(planes[0], planes[1], w, h, NARROW);
}

ENTRY void NAMED(mirror)(const Plane *planes, int w, int h, int size) {
    if (size == WIDE) mirror(planes[0], planes[1], w, h, WIDE);
    else mirror(planes[0], planes[1], w, h, NARROW);
}
