/* Tone mapping, as tone.py defines it. Its steps are short loops: one long one would wait on its look-ups. */

enum { TONE_RUN = 128 };                                      /* pixels */
enum { LAST_GAIN = (1 << 14) - 1, LAST_SIGNAL = UINT16_MAX }; /* as in tone.py */

/* CTone in native.py mirrors this. */
typedef struct {
    const float *light, *gains; /* there may be no gains */
    const uint16_t *signal;
    float luminance[CHANNELS], gamut[CHANNELS][CHANNELS];
    float knee, top;
} Tone;

INLINE Floats weighed(const float row[CHANNELS], const Floats rgb[CHANNELS]) {
    return row[0] * rgb[0] + row[1] * rgb[1] + row[2] * rgb[2];
}

INLINE Floats looked_up(const float *table, const uint32_t *places) {
    return (Floats)gathered(table, places, sizeof(float), sizeof(float));
}

/* TONE_RUN pixels. */
INLINE void tone_run(const Tone *tone, uint8_t *const *in, uint8_t *const *out, int size) {
    enum { VECTORS = TONE_RUN / LANES };
    Floats linear[VECTORS][CHANNELS];
    Ints places[CHANNELS][VECTORS];
    const float knee = tone->knee, top = tone->top;

    for (int i = 0; i < VECTORS; i++) UNROLLED for (int c = 0; c < CHANNELS; c++) {
            uint32_t values[LANES];
            UNROLLED for (int k = 0; k < LANES; k++) values[k] = sample(in[c], i * LANES + k, size);
            linear[i][c] = looked_up(tone->light, values);
        }
    for (int i = 0; tone->gains && i < VECTORS; i++)
        places[0][i] =
            rounded(root(root(within(weighed(tone->luminance, linear[i]), 0, 1))) * (float)LAST_GAIN);
    for (int i = 0; i < VECTORS; i++) {
        const Floats gain = tone->gains ? looked_up(tone->gains, (uint32_t *)&places[0][i]) : all(1);
        Floats rgb[CHANNELS];
        UNROLLED for (int c = 0; c < CHANNELS; c++) rgb[c] = weighed(tone->gamut[c], linear[i]) * gain;
        UNROLLED for (int c = 0; c < CHANNELS; c++) linear[i][c] = rgb[c];
    }
    for (int i = 0; i < VECTORS; i++) {
        const Floats *rgb = linear[i];
        const Floats brightest = greatest(greatest(rgb[0], rgb[1]), greatest(rgb[2], all(knee)));
        const Floats over = least((brightest - knee) * (1 / (1 - knee)), all(top));
        const Floats shown = knee * (1 + over) + (1 - knee) * over * (1 + over * (1 / (top * top)));
        const Floats dimming = shown / ((1 + over) * brightest);
        UNROLLED for (int c = 0; c < CHANNELS; c++) places[c][i] =
            rounded(root(within(rgb[c] * dimming, 0, 1)) * (float)LAST_SIGNAL);
    }
    for (int c = 0; c < CHANNELS; c++)
        for (int x = 0; x < TONE_RUN; x += BLOCK) {
            const Uints values = gathered(tone->signal, (uint32_t *)places[c] + x, WIDE, WIDE);
            if (size == WIDE) STORE(out[c] + x * WIDE, values);
            else store_bytes(out[c] + x, (Words)values);
        }
}

INLINE void tone_map(const Plane *hdr, const Plane *sdr, int w, int h, const Tone *given, int size) {
    const Tone tone = *given;
    /* The output of a run that the picture's edge cuts short. */
    uint8_t spare[CHANNELS][TONE_RUN * WIDE] = {{0}};
    for (int y = 0; y < h; y++)
        for (int x = 0; x < w; x += TONE_RUN) {
            const bool is_short = w - x < TONE_RUN;
            const size_t bytes = (size_t)(w - x) * size;
            uint8_t *in[CHANNELS], *out[CHANNELS];
            for (int c = 0; c < CHANNELS; c++) {
                in[c] = is_short ? memcpy(spare[c], at(hdr[c], x, y, size), bytes) : at(hdr[c], x, y, size);
                out[c] = is_short ? spare[c] : at(sdr[c], x, y, size);
            }
            tone_run(&tone, in, out, size);
            for (int c = 0; is_short && c < CHANNELS; c++) memcpy(at(sdr[c], x, y, size), spare[c], bytes);
        }
}

ENTRY void NAMED(tone_map)(const Plane *hdr, const Plane *sdr, int w, int h, const Tone *tone, int size) {
    if (size == WIDE) tone_map(hdr, sdr, w, h, tone, WIDE);
    else tone_map(hdr, sdr, w, h, tone, NARROW);
}
