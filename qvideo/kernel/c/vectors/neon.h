/* The operations that C has no operator for, on arm64. x86.h has the same ones. */

#define TARGET
#define IN_REGISTER(v) __asm__("" : "+w"(v)) /* the compiler must leave the steps so far as they are */

INLINE Uints joined(const Piece pieces[PIECES]) { return pieces[0]; }

/* These two return `b` where `a` is a NaN. */
INLINE Floats least(Floats a, Floats b) { return (Floats)vminnmq_f32((float32x4_t)a, (float32x4_t)b); }

INLINE Floats greatest(Floats a, Floats b) { return (Floats)vmaxnmq_f32((float32x4_t)a, (float32x4_t)b); }

INLINE Floats root(Floats v) { return (Floats)vsqrtq_f32((float32x4_t)v); }

/* Rounds to the nearest whole number, with halves to the even one. */
INLINE Floats whole(Floats v) { return (Floats)vrndnq_f32((float32x4_t)v); }

INLINE Ints rounded(Floats v) { return (Ints)vcvtnq_s32_f32((float32x4_t)v); }

INLINE Ints magnitude(Ints v) { return (Ints)vabsq_s32((int32x4_t)v); }

INLINE bool is_any(Ints compared) { return vmaxvq_u32((uint32x4_t)compared) != 0; }

INLINE Uwords least_words(Uwords a, Uwords b) { return (Uwords)vminq_u16((uint16x8_t)a, (uint16x8_t)b); }

/* v · share / 2¹⁵, rounded. */
INLINE Words part_of(Words v, Words share) { return (Words)vqrdmulhq_s16((int16x8_t)v, (int16x8_t)share); }

/* a[0]·b[0] + a[1]·b[1], and so on for each pair. */
INLINE Ints dot_pairs(Words a, Words b) {
    const int16x8_t x = (int16x8_t)a, y = (int16x8_t)b;
    return (Ints)vpaddq_s32(vmull_s16(vget_low_s16(x), vget_low_s16(y)), vmull_high_s16(x, y));
}

/* a·weight_a + b·weight_b for each lane, in two halves whose order is the same at each call. */
INLINE void weigh_words(Words a, int16_t weight_a, Words b, int16_t weight_b, Ints halves[HALVES]) {
    const int16x8_t x = (int16x8_t)a, y = (int16x8_t)b;
    halves[0] = (Ints)vmlal_n_s16(vmull_n_s16(vget_low_s16(x), weight_a), vget_low_s16(y), weight_b);
    halves[1] = (Ints)vmlal_high_n_s16(vmull_high_n_s16(x, weight_a), y, weight_b);
}

/* LANES samples. */
INLINE Ints load_lanes(const uint8_t *p, int size) {
    if (size == WIDE) return (Ints)vmovl_u16(vreinterpret_u16_u8(vld1_u8(p)));
    const uint8x16_t spread = {0, 255, 255, 255, 1, 255, 255, 255, 2, 255, 255, 255, 3, 255, 255, 255};
    uint32_t four;
    memcpy(&four, p, sizeof four);
    return (Ints)vqtbl1q_u8(vreinterpretq_u8_u32(vdupq_n_u32(four)), spread); /* 255 gives a zero */
}

/* These three clip to the range of the narrower type. */
INLINE Words to_words(Ints a, Ints b) {
    return (Words)vqmovn_high_s32(vqmovn_s32((int32x4_t)a), (int32x4_t)b);
}

INLINE Uwords to_uwords(Ints a, Ints b) {
    return (Uwords)vqmovun_high_s32(vqmovun_s32((int32x4_t)a), (int32x4_t)b);
}

INLINE void store_bytes(uint8_t *p, Words v) { vst1_u8(p, vqmovun_s16((int16x8_t)v)); }

/* Narrows and clips words to bytes, and interleaves the lanes of the two vectors. */
INLINE Uwords to_byte_pairs(Words evens, Words odds) {
    const uint8x8x2_t pairs = vzip_u8(vqmovun_s16((int16x8_t)evens), vqmovun_s16((int16x8_t)odds));
    return (Uwords)vcombine_u8(pairs.val[0], pairs.val[1]);
}

/* Puts the bytes of each 128 bits in this order. */
INLINE Uwords picked_bytes(Uwords v, Piece order) {
    return (Uwords)vqtbl1q_u8((uint8x16_t)v, (uint8x16_t)order);
}

/* As dot_pairs, for unsigned bytes and for weights from −128 to 0. x86-64 has no weight of +128. */
INLINE Words dot_byte_pairs(Uwords bytes, Uwords weights) {
    const uint8x16_t x = (uint8x16_t)bytes, y = -(uint8x16_t)weights;
    return -(Words)vpaddq_u16(vmull_u8(vget_low_u8(x), vget_low_u8(y)), vmull_high_u8(x, y));
}

/* Narrows pixels of four words each to bytes, and stores their first three channels apart. The first 128 bits
 * of the vectors hold the first eight pixels, two in each. */
INLINE void store_channels(const Words pixels[4], uint8_t *red, uint8_t *green, uint8_t *blue) {
    const uint8x16_t first = vqmovun_high_s16(vqmovun_s16((int16x8_t)pixels[0]), (int16x8_t)pixels[1]);
    const uint8x16_t second = vqmovun_high_s16(vqmovun_s16((int16x8_t)pixels[2]), (int16x8_t)pixels[3]);
    const uint16x8_t red_blue = (uint16x8_t)vuzp1q_u8(first, second);
    vst1_u8(red, vmovn_u16(red_blue));
    vst1_u8(green, vmovn_u16((uint16x8_t)vuzp2q_u8(first, second)));
    vst1_u8(blue, vshrn_n_u16(red_blue, BYTE_BITS));
}

/* Adds with saturation: a sum that does not fit a word becomes the nearest value that does. */
INLINE Words clipped_sum(Words a, Words b) { return (Words)vqaddq_s16((int16x8_t)a, (int16x8_t)b); }
