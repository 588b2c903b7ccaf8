/* Up to three planes that are read at the same places.
 *
 * Three 8-bit planes are packed into one, with four bytes to a pixel. One load then fetches two neighbours of
 * all three, which is most of what bilinear sampling costs.
 */

enum { PACKED = 4 }; /* the bytes of a packed pixel */

typedef struct {
    Plane planes[CHANNELS]; /* the first alone, if they are packed */
    int count, size, peak, sampling;
    bool is_packed;
} Image;

typedef uint8_t Run[TILE_W * WIDE];

/* Lays an image of w x h in `memory`, which has PACKED samples for each pixel. */
INLINE Image image_in(uint8_t *memory, int w, int h, int count, int size, int peak, int sampling) {
    Image image = {.count = count, .size = size, .peak = peak, .sampling = sampling};
    image.is_packed = count == CHANNELS && size == NARROW && sampling == BILINEAR;
    const ptrdiff_t stride = w * (image.is_packed ? PACKED : size);
    for (int k = 0; k < (image.is_packed ? 1 : count); k++)
        image.planes[k] = (Plane){memory + k * stride * h, stride};
    return image;
}

INLINE int row_length_of(const Image *image) {
    return image->planes[0].stride / (image->is_packed ? PACKED : image->size);
}

INLINE void pack(const uint8_t *red, const uint8_t *green, const uint8_t *blue, int w, uint32_t *out) {
    int x = 0;
    for (; x + LANES <= w; x += LANES)
        STORE(out + x, load_lanes(red + x, NARROW) | load_lanes(green + x, NARROW) << BYTE_BITS |
                           load_lanes(blue + x, NARROW) << WORD_BITS);
    for (; x < w; x++) out[x] = red[x] | green[x] << BYTE_BITS | blue[x] << WORD_BITS;
}

INLINE void store_runs(const Image *image, int x, int y, Run runs[CHANNELS], int w) {
    if (image->is_packed) pack(runs[0], runs[1], runs[2], w, (uint32_t *)at(image->planes[0], x, y, PACKED));
    else
        for (int k = 0; k < image->count; k++)
            memcpy(at(image->planes[k], x, y, image->size), runs[k], (size_t)w * image->size);
}

/* Copies planes of w x h into an image that has a border. */
APART void fill_with_border(const Image *image, const Plane *planes, int w, int h, int edge) {
    if (!image->is_packed) {
        for (int k = 0; k < image->count; k++)
            copy_with_border(planes[k], w, h, edge, image->planes[k], image->size);
        return;
    }
    for (int y = -BORDER; y < h + BORDER; y++) {
        uint32_t *out = (uint32_t *)at(image->planes[0], BORDER, BORDER + y, PACKED);
        const int row = shown_at(y, h, edge);
        if (row < 0) memset(out, 0, (size_t)w * PACKED);
        else pack(row_of(planes[0], row), row_of(planes[1], row), row_of(planes[2], row), w, out);
        for (int k = 0; k < 2 * BORDER; k++) {
            const int x = k < BORDER ? k - BORDER : w + k - BORDER, shown = shown_at(x, w, edge);
            out[x] = shown < 0 ? 0 : out[shown];
        }
    }
}

/* Interpolates packed pixels along a row, and gives them negated, with SPARE_BITS. */
INLINE Words packed_across(const uint8_t *row, const uint32_t *index, Uwords weights) {
    const Piece neighbours = {0x05010400, 0x07030602, 0x0D090C08, 0x0F0B0E0A};
    return dot_byte_pairs(picked_bytes((Uwords)gathered(row, index, PACKED, PAIR * PACKED), neighbours),
                          weights);
}

/* A place is cut to a 128th of a pixel across. That would show in a plain warp, but not in a smear. */
INLINE void sample_packed(Plane source, const Places *places, Run runs[CHANNELS]) {
    enum { PIECE_WORDS = 8, WHOLE = 1 << SPARE_BITS };
    const Words minus_a_level = -(1 << (WORD_BITS - 1 - SPARE_BITS)) + (Words){0};
    for (int i = 0; i < TILE_W / BLOCK; i++) {
        /* For a fraction f, the two bytes of a word are f − WHOLE and −f. */
        const Uwords across = WHOLE - UINT8_MAX * (places->across[i] >> (WORD_BITS - SPARE_BITS));
        const Uwords down = places->down[i] >> 1;
        Words pixels[PIECE_WORDS / PAIR];
        UNROLLED for (int x = 0; x < PIECE_WORDS; x += PAIR) {
            const uint32_t word = 0x01000100 + x * 0x02020202, next = word + 0x02020202;
            const Piece each_four_times = {word, word, next, next};
            uint32_t index[PIECES * PAIR];
            UNROLLED for (int k = 0; k < PIECES * PAIR; k++) index[k] =
                ((const uint32_t *)places->index)[i * BLOCK + k / PAIR * PIECE_WORDS + x + k % PAIR];
            const Uwords weights = picked_bytes(across, each_four_times);
            const Words upper = packed_across(source.data, index, weights);
            const Words lower = packed_across(source.data + source.stride, index, weights);
            pixels[x / PAIR] = part_of(
                upper + part_of(lower - upper, (Words)picked_bytes(down, each_four_times)), minus_a_level);
        }
        store_channels(pixels, runs[0] + i * BLOCK, runs[1] + i * BLOCK, runs[2] + i * BLOCK);
    }
}

/* Samples at least the planes from `first` up to `last`. `ahead` and `turn` are as for fetch_ahead. */
APART void sample_image(const Image *image, const Places *places, int first, int last, ptrdiff_t ahead,
                        int turn, Run runs[CHANNELS]) {
    if (image->is_packed) {
        fetch_ahead(image->planes[0], places, turn, ahead, PACKED);
        sample_packed(image->planes[0], places, runs);
        return;
    }
    for (int k = first; k < last; k++) {
        fetch_ahead(image->planes[k], places, turn, ahead, image->size);
        sample_any_run(image->planes[k], places, runs[k], image->sampling, image->size, image->peak);
    }
}
