/* Arithmetic on denormal numbers can be a hundred times slower, and every decaying tail reaches
 * them. This switches them off for the calling thread, and back. */
#pragma once

#include <stdint.h>

#if defined(__SSE2__)
#include <xmmintrin.h>
#define FLUSH_BITS 0x8040u /* flush to zero, denormals are zero */
#define MODE_READ(mode) ((mode) = _mm_getcsr())
#define MODE_WRITE(mode) _mm_setcsr((unsigned)(mode))
#elif defined(__aarch64__)
#define FLUSH_BITS (1u << 24)
#define MODE_READ(mode) __asm__ volatile("mrs %0, fpcr" : "=r"(mode))
#define MODE_WRITE(mode) __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory")
#elif defined(__arm__) && defined(__ARM_FP)
#define FLUSH_BITS (1u << 24)
#define MODE_READ(mode) __asm__ volatile("vmrs %0, fpscr" : "=r"(mode))
#define MODE_WRITE(mode) __asm__ volatile("vmsr fpscr, %0" : : "r"(mode) : "memory")
#else
#define FLUSH_BITS 0u
#define MODE_READ(mode) ((mode) = 0)
#define MODE_WRITE(mode) ((void)(mode))
#endif

/* Returns what denormals_restore() takes. */
static inline uintptr_t denormals_flush(void) {
    uintptr_t mode;
    MODE_READ(mode);
    if ((mode & FLUSH_BITS) != FLUSH_BITS)
        MODE_WRITE(mode | FLUSH_BITS);
    return mode;
}

static inline void denormals_restore(uintptr_t mode) {
    if ((mode & FLUSH_BITS) != FLUSH_BITS)
        MODE_WRITE(mode);
}
