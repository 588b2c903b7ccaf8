/* Definitions that all the C shares. It is called through ctypes, so no Python header is needed.
 *
 * A plane is a pointer and a row stride in bytes. `size` is the bytes in a sample: NARROW or WIDE.
 * Each exported function branches on such arguments once, into an inlined body that has them as constants.
 */
#pragma once

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#else
#error "The kernel is for x86-64 and arm64."
#endif
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The compiler's own, as the Windows build has no C library. */
#define abs __builtin_abs
#define copysignf __builtin_copysignf
#define fabs __builtin_fabs
#define floor __builtin_floor
#define memcpy __builtin_memcpy
#define memset __builtin_memset
#define rint __builtin_rint
#define rintf __builtin_rintf
#define sqrt __builtin_sqrt

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

#define PLAIN static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define FETCH(p) __builtin_prefetch(p) /* only a hint: any address will do */

/* Says that no turn of the next loop reads what another writes. */
#ifdef __clang__
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif

typedef struct {
    uint8_t *data;
    ptrdiff_t stride;
} Plane;

enum { BLACK, MIRROR, WRAP, CLAMP };
enum { NEAREST, BILINEAR, CUBIC };
enum { NARROW = 1, WIDE = 2 };
enum { CHANNELS = 3 };
enum { BYTE_BITS = 8, WORD_BITS = 16, CACHE_LINE = 64 };

PLAIN int smaller(int a, int b) { return a < b ? a : b; }

PLAIN uint8_t *row_of(Plane p, int y) { return p.data + y * p.stride; }

PLAIN uint8_t *at(Plane p, int x, int y, int size) { return row_of(p, y) + (ptrdiff_t)x * size; }

PLAIN int sample(const uint8_t *row, ptrdiff_t x, int size) {
    return size == WIDE ? ((const uint16_t *)row)[x] : row[x];
}

PLAIN void set_sample(uint8_t *row, ptrdiff_t x, int value, int size) {
    if (size == WIDE) ((uint16_t *)row)[x] = (uint16_t)value;
    else row[x] = (uint8_t)value;
}
