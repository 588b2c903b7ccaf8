/* Tone mapping, as tone.py defines it. Short loops keep the look-ups in tables apart from the arithmetic. */

enum { TONE_RUN = 128 }; /* pixels */

/* As _Tone in operations.py. */
typedef struct {
    const float *light, *gains; /* there may be no gains */
    const uint16_t *signal;
    float luminance[CHANNELS], gamut[CHANNELS][CHANNELS];
    float knee, top;
} Tone;

enum { LAST_GAIN = (1 << 14) - 1, LAST_SIGNAL = UINT16_MAX }; /* as in tone.py */

INLINE Floats weighed(const float row[CHANNELS], const Floats rgb[CHANNELS]) {
    return row[0] * rgb[0] + row[1] * rgb[1] + row[2] * rgb[2];
}

INLINE void tone_run(const Tone *tone, uint8_t *const *in, uint8_t *const *out, ptrdiff_t count, int size) {
    Floats linear[TONE_RUN / LANES][CHANNELS], gains[TONE_RUN / LANES];
    Ints places[CHANNELS][TONE_RUN / LANES];
    const ptrdiff_t vectors = (count + LANES - 1) / LANES;
    const float knee = tone->knee, top = tone->top;

    for (ptrdiff_t i = 0; i < vectors; i++)
        UNROLLED for (int c = 0; c < CHANNELS; c++) {
            uint8_t padded[BLOCK * WIDE];
            const uint8_t *p = in[c] + i * LANES * size;
            const bool is_short = count - i * LANES < LANES;
            if (is_short) pad(p, count - i * LANES, size, padded);
            UNROLLED for (int k = 0; k < LANES; k++) {
                ((float *)&linear[i][c])[k] = tone->light[sample(is_short ? padded : p, k, size)];
                KEEP_SCALAR;
            }
        }
    if (tone->gains) {
        for (ptrdiff_t i = 0; i < vectors; i++)
            places[0][i] = rounded(root(root(within(weighed(tone->luminance, linear[i]), 0, 1))) * (float)LAST_GAIN);
        UNROLLED for (ptrdiff_t x = 0; x < vectors * LANES; x++) {
            ((float *)gains)[x] = tone->gains[((int32_t *)places[0])[x]];
            KEEP_SCALAR;
        }
    }
    for (ptrdiff_t i = 0; i < vectors; i++) {
        const Floats gain = tone->gains ? gains[i] : all(1);
        Floats rgb[CHANNELS];
        UNROLLED for (int c = 0; c < CHANNELS; c++) rgb[c] = weighed(tone->gamut[c], linear[i]) * gain;
        const Floats brightest = greatest(greatest(rgb[0], rgb[1]), greatest(rgb[2], all(knee)));
        const Floats over = least((brightest - knee) * (1 / (1 - knee)), all(top));
        const Floats shown = knee * (1 + over) + (1 - knee) * over * (1 + over * (1 / (top * top)));
        const Floats dimming = shown / ((1 + over) * brightest);
        UNROLLED for (int c = 0; c < CHANNELS; c++)
            places[c][i] = rounded(root(within(rgb[c] * dimming, 0, 1)) * (float)LAST_SIGNAL);
    }
    for (int c = 0; c < CHANNELS; c++) {
        uint8_t *row = out[c];
        UNROLLED for (ptrdiff_t x = 0; x < count; x++) {
            set_sample(row, x, tone->signal[((int32_t *)places[c])[x]], size);
            KEEP_SCALAR;
        }
    }
}

INLINE void tone_map(const Plane *hdr, const Plane *sdr, int w, int h, const Tone *given, int size) {
    const Tone tone = *given;
    for (int y = 0; y < h; y++)
        for (int x = 0; x < w; x += TONE_RUN) {
            uint8_t *in[CHANNELS], *out[CHANNELS];
            for (int c = 0; c < CHANNELS; c++) in[c] = at(hdr[c], x, y, size), out[c] = at(sdr[c], x, y, size);
            if (w - x >= TONE_RUN) tone_run(&tone, in, out, TONE_RUN, size);
            else tone_run(&tone, in, out, w - x, size);
        }
}

ENTRY void NAMED(tone_map)(const Plane *hdr, const Plane *sdr, int w, int h, const Tone *tone, int size) {
    if (size == WIDE) tone_map(hdr, sdr, w, h, tone, WIDE);
    else tone_map(hdr, sdr, w, h, tone, NARROW);
}
