/* The operations that C has no operator for, on x86-64 at either width. neon.h says what each does. */

#if VECTOR_BYTES == 16
#define TARGET __attribute__((target("sse4.1")))
#define X86(name) _mm_##name
typedef __m128i Bits;
#else
#define TARGET __attribute__((target("avx2,fma")))
#define X86(name) _mm256_##name
typedef __m256i Bits;
#endif

#define IN_REGISTER(v) __asm__("" : "+x"(v))

INLINE Uints joined(const Piece pieces[PIECES]) {
#if VECTOR_BYTES == 16
    return pieces[0];
#else
    return (Uints)_mm256_set_m128i((__m128i)pieces[1], (__m128i)pieces[0]);
#endif
}

INLINE Floats least(Floats a, Floats b) { return X86(min_ps)(a, b); }

INLINE Floats greatest(Floats a, Floats b) { return X86(max_ps)(a, b); }

INLINE Floats root(Floats v) { return X86(sqrt_ps)(v); }

INLINE Floats whole(Floats v) { return X86(round_ps)(v, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC); }

INLINE Ints rounded(Floats v) { return (Ints)X86(cvtps_epi32)(v); }

INLINE Ints magnitude(Ints v) { return (Ints)X86(abs_epi32)((Bits)v); }

INLINE bool is_any(Ints compared) { return X86(movemask_ps)((Floats)compared) != 0; }

INLINE Uwords least_words(Uwords a, Uwords b) { return (Uwords)X86(min_epu16)((Bits)a, (Bits)b); }

INLINE Words part_of(Words v, Words share) { return (Words)X86(mulhrs_epi16)((Bits)v, (Bits)share); }

INLINE Ints dot_pairs(Words a, Words b) { return (Ints)X86(madd_epi16)((Bits)a, (Bits)b); }

INLINE void weigh_words(Words a, int16_t weight_a, Words b, int16_t weight_b, Ints halves[HALVES]) {
    const Words weights = (Words)X86(unpacklo_epi16)(X86(set1_epi16)(weight_a), X86(set1_epi16)(weight_b));
    halves[0] = dot_pairs((Words)X86(unpacklo_epi16)((Bits)a, (Bits)b), weights);
    halves[1] = dot_pairs((Words)X86(unpackhi_epi16)((Bits)a, (Bits)b), weights);
}

INLINE Ints load_lanes(const uint8_t *p, int size) {
#if VECTOR_BYTES == 16
    int32_t four;
    memcpy(&four, p, sizeof four);
    const __m128i samples = size == WIDE ? _mm_loadl_epi64((const __m128i *)p) : _mm_cvtsi32_si128(four);
#else
    const __m128i samples =
        size == WIDE ? _mm_loadu_si128((const __m128i *)p) : _mm_loadl_epi64((const __m128i *)p);
#endif
    return (Ints)(size == WIDE ? X86(cvtepu16_epi32)(samples) : X86(cvtepu8_epi32)(samples));
}

/* Mends the order after a step that works on each 128 bits alone. */
INLINE Bits in_order(Bits v) {
#if VECTOR_BYTES == 16
    return v;
#else
    return _mm256_permute4x64_epi64(v, _MM_SHUFFLE(3, 1, 2, 0));
#endif
}

INLINE Words to_words(Ints a, Ints b) { return (Words)in_order(X86(packs_epi32)((Bits)a, (Bits)b)); }

INLINE Uwords to_uwords(Ints a, Ints b) { return (Uwords)in_order(X86(packus_epi32)((Bits)a, (Bits)b)); }

INLINE void store_bytes(uint8_t *p, Words v) {
#if VECTOR_BYTES == 16
    _mm_storel_epi64((__m128i *)p, _mm_packus_epi16((Bits)v, (Bits)v));
#else
    const __m128i low = _mm256_castsi256_si128((Bits)v), high = _mm256_extracti128_si256((Bits)v, 1);
    _mm_storeu_si128((__m128i *)p, _mm_packus_epi16(low, high));
#endif
}

INLINE Uwords picked_bytes(Uwords v, Piece order) {
    return (Uwords)X86(shuffle_epi8)((Bits)v, (Bits)joined((Piece[]){order, order}));
}

INLINE Uwords to_byte_pairs(Words evens, Words odds) {
    const Piece in_turn = {0x09010800, 0x0B030A02, 0x0D050C04, 0x0F070E06};
    return picked_bytes((Uwords)X86(packus_epi16)((Bits)evens, (Bits)odds), in_turn);
}

INLINE Words dot_byte_pairs(Uwords bytes, Uwords weights) {
    return (Words)X86(maddubs_epi16)((Bits)bytes, (Bits)weights);
}

INLINE void store_channels(const Words pixels[4], uint8_t *red, uint8_t *green, uint8_t *blue) {
    const Piece by_channel = {0x0C080400, 0x0D090501, 0x0E0A0602, 0x0F0B0703};
    Bits fours[2];
    UNROLLED for (int k = 0; k < 2; k++) fours[k] = (Bits)picked_bytes(
        (Uwords)X86(packus_epi16)((Bits)pixels[2 * k], (Bits)pixels[2 * k + 1]), by_channel);
    const Bits red_green = in_order(X86(unpacklo_epi32)(fours[0], fours[1]));
    const Bits blues = in_order(X86(unpackhi_epi32)(fours[0], fours[1]));
    memcpy(red, &red_green, VECTOR_BYTES / 2);
    memcpy(green, (const uint8_t *)&red_green + VECTOR_BYTES / 2, VECTOR_BYTES / 2);
    memcpy(blue, &blues, VECTOR_BYTES / 2);
}

INLINE Words clipped_sum(Words a, Words b) { return (Words)X86(adds_epi16)((Bits)a, (Bits)b); }
