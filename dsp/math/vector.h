/* The machine's float vector, and the few operations that C has no operator for. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#if defined(__AVX2__)
#define LANES 8
#define X86(name) _mm256_##name
#define LANE_INDICES 0, 1, 2, 3, 4, 5, 6, 7
#else
#define LANES 4
#define LANE_INDICES 0, 1, 2, 3
#if defined(__SSE2__)
#define X86(name) _mm_##name
#endif
#endif

/* With a sanitizer's checks in every copy, the unrolled kernels would take many minutes to compile.
 */
#ifdef COMPACT_KERNELS
#define INLINE static inline
#define UNROLL
#else
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")
#endif

typedef float vf __attribute__((vector_size(4 * LANES), may_alias));
typedef int32_t vi __attribute__((vector_size(4 * LANES), may_alias)); /* a comparison gives one */
typedef uint32_t vu __attribute__((vector_size(4 * LANES), may_alias));

INLINE vf vf_all(float x) {
    return x - (vf){0};
}

INLINE vf vf_lane_indices(void) {
    return (vf){LANE_INDICES};
}

/* Neither needs alignment. */
INLINE vf vf_load(const float *from) {
    vf x;
    memcpy(&x, from, sizeof x);
    return x;
}

INLINE void vf_store(float *to, vf x) {
    memcpy(to, &x, sizeof x);
}

INLINE vf vf_from_int(vi x) {
    return __builtin_convertvector(x, vf);
}

INLINE vi vf_truncate(vf x) {
    return __builtin_convertvector(x, vi);
}

INLINE vf vf_select(vi mask, vf yes, vf no) {
#if defined(__AVX2__)
    return _mm256_blendv_ps(no, yes, (vf)mask);
#else
    return (vf)((mask & (vi)yes) | (~mask & (vi)no));
#endif
}

INLINE vf vf_abs(vf x) {
    return (vf)((vi)x & INT32_MAX);
}

/* A `magnitude` of zero or more, with the sign of `sign`. */
INLINE vf vf_with_sign(vf magnitude, vf sign) {
    return (vf)((vi)magnitude | ((vi)sign & INT32_MIN));
}

/* Both give `b` where `a` is NaN. */
INLINE vf vf_min(vf a, vf b) {
#if defined(X86)
    return X86(min_ps)(a, b);
#elif defined(__aarch64__)
    return vminnmq_f32(a, b);
#else
    return vf_select(a < b, a, b);
#endif
}

INLINE vf vf_max(vf a, vf b) {
#if defined(X86)
    return X86(max_ps)(a, b);
#elif defined(__aarch64__)
    return vmaxnmq_f32(a, b);
#else
    return vf_select(a > b, a, b);
#endif
}

INLINE vi vi_max(vi a, vi b) {
#if defined(__AVX2__)
    return (vi)_mm256_max_epi32((__m256i)a, (__m256i)b);
#else
    return (vi)vf_select(a > b, (vf)a, (vf)b);
#endif
}

/* Exactly `from` at a share of 0, and exactly `to` at 1. */
INLINE vf vf_mix(vf from, vf to, vf share) {
    return (1.0f - share) * from + share * to;
}

INLINE vf vf_clamp(vf x, float low, float high) {
    return vf_min(vf_max(x, vf_all(low)), vf_all(high));
}

INLINE vf vf_sqrt(vf x) {
#if defined(X86)
    return X86(sqrt_ps)(x);
#elif defined(__aarch64__)
    return vsqrtq_f32(x);
#else
    for (int lane = 0; lane < LANES; lane++)
        x[lane] = __builtin_sqrtf(x[lane]);
    return x;
#endif
}

INLINE bool vi_any(vi mask) {
#if defined(X86)
    return X86(movemask_ps)((vf)mask) != 0;
#elif defined(__aarch64__)
    return vmaxvq_u32((uint32x4_t)mask) != 0;
#else
    return (mask[0] | mask[1] | mask[2] | mask[3]) != 0;
#endif
}

#if LANES == 8
#define ZIP_LOW(a, b) __builtin_shufflevector(a, b, 0, 8, 1, 9, 4, 12, 5, 13)
#define ZIP_HIGH(a, b) __builtin_shufflevector(a, b, 2, 10, 3, 11, 6, 14, 7, 15)
#else
#define ZIP_LOW(a, b) __builtin_shufflevector(a, b, 0, 4, 1, 5)
#define ZIP_HIGH(a, b) __builtin_shufflevector(a, b, 2, 6, 3, 7)
#endif

/* Turns LANES rows into LANES columns. */
INLINE void vf_transpose(vf *m) {
    UNROLL for (int i = 0; i < LANES; i += 4) {
        const vf a = ZIP_LOW(m[i], m[i + 2]), b = ZIP_LOW(m[i + 1], m[i + 3]);
        const vf c = ZIP_HIGH(m[i], m[i + 2]), d = ZIP_HIGH(m[i + 1], m[i + 3]);
        m[i] = ZIP_LOW(a, b);
        m[i + 1] = ZIP_HIGH(a, b);
        m[i + 2] = ZIP_LOW(c, d);
        m[i + 3] = ZIP_HIGH(c, d);
    }
#if LANES == 8
    UNROLL for (int i = 0; i < 4; i++) {
        const vf a = m[i], b = m[i + 4];
        m[i] = __builtin_shufflevector(a, b, 0, 1, 2, 3, 8, 9, 10, 11);
        m[i + 4] = __builtin_shufflevector(a, b, 4, 5, 6, 7, 12, 13, 14, 15);
    }
#endif
}

/* Two floats, over and over. */
INLINE vf vf_all_pairs(const float *pair) {
    double bits;
    memcpy(&bits, pair, sizeof bits);
#if LANES == 8
    return (vf)(double __attribute__((vector_size(32)))){bits, bits, bits, bits};
#else
    return (vf)(double __attribute__((vector_size(16)))){bits, bits};
#endif
}

#if LANES == 8
#define PAIR_SHIFTED 8, 9, 0, 1, 2, 3, 4, 5
#define EVEN_LANES 0, 2, 8, 10, 4, 6, 12, 14
#define ODD_LANES 1, 3, 9, 11, 5, 7, 13, 15
#else
#define PAIR_SHIFTED 4, 5, 0, 1
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#endif

/* `x` moved up two lanes, with the first two of `pair` below it. */
INLINE vf vf_shift_in_pair(vf x, vf pair) {
    return __builtin_shufflevector(x, pair, PAIR_SHIFTED);
}

/* Four floats out of every eight. Loads and stores cross the halves of a wide vector for nothing,
 * and shuffles do so slowly. */
INLINE vf vf_load_fours(const float *from) {
#if defined(__AVX2__)
    return _mm256_loadu2_m128(from + 8, from);
#else
    return vf_load(from);
#endif
}

INLINE void vf_store_fours(float *to, vf x) {
#if defined(__AVX2__)
    _mm256_storeu2_m128(to + 8, to, x);
#else
    vf_store(to, x);
#endif
}

/* Two vectors as 2 * LANES floats that take turns, and back. */
INLINE void vf_store_woven(float *to, vf even, vf odd) {
    vf_store_fours(to, ZIP_LOW(even, odd));
    vf_store_fours(to + 4, ZIP_HIGH(even, odd));
}

struct unwoven {
    vf even, odd;
};

INLINE struct unwoven vf_load_unwoven(const float *from) {
    const vf first = vf_load_fours(from), second = vf_load_fours(from + 4);
    return (struct unwoven){__builtin_shufflevector(first, second, EVEN_LANES),
                            __builtin_shufflevector(first, second, ODD_LANES)};
}
