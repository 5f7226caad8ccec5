/* The C side of the type `pack`, which packs.pxi introduces.
 *
 * C's + - * / act on all the lanes of a pack at once. This file adds the few operations that have
 * no operator. GCC and Clang have such vector types built in. MSVC compiles the kernels as C++,
 * with the types of intrinsics.h. With any other compiler, or with FORECA_SCALAR defined, a pack
 * is a single number. */
#ifdef __AVX2__
#include <immintrin.h>
#endif
#include <stdint.h>
#include <string.h>

/* `real` is the precision of the module, and `word` the unsigned integer of the same size. */
#ifdef FORECA_FLOAT32
typedef float real;
typedef uint32_t word;
#define MANTISSA_BITS 23
#define EXPONENT_BIAS 127
#else
typedef double real;
typedef uint64_t word;
#define MANTISSA_BITS 52
#define EXPONENT_BIAS 1023
#endif

#if defined(FORECA_INTRINSICS)
#include "intrinsics.h"
#elif (defined(__GNUC__) || defined(__clang__)) && !defined(FORECA_SCALAR)
#if defined(__AVX512F__)
#define PACK_BYTES 64
#elif defined(__AVX2__)
#define PACK_BYTES 32
#else
#define PACK_BYTES 16
#endif
#define VECTOR __attribute__((vector_size(PACK_BYTES), aligned(sizeof(real)), may_alias))
#define LESS_MASK(a, b) ((bits)((a) < (b)))
#define prefetch(address) __builtin_prefetch(address)
#else
#define PACK_BYTES 0
#define VECTOR
#define LESS_MASK(a, b) ((bits)0 - ((a) < (b)))
#define prefetch(address) ((void)0)
#endif

#ifdef VECTOR
typedef real pack VECTOR;
typedef word bits VECTOR;
/* Return a pack with x in every lane. */
static inline pack splat(real x) { pack zero = {0}; return x - zero; }
#endif
#define LANES ((int)(sizeof(pack) / sizeof(real)))
/* LANES of the float64 module that is built for the same instruction set. */
#define FLOAT64_LANES ((int)((sizeof(pack) + sizeof(double) - 1) / sizeof(double)))
/* A block of hot_loops/accumulate.pxi is GROUP vectors by GROUP_SIDE packs, which is as large as
 * the number of registers allows. */
#define GROUP (LANES < 4 ? LANES : 4)
#define GROUP_SIDE (sizeof(pack) == 64 ? 4 : 3)

/* Reinterpret the lanes of a pack as integers, and back. */
static inline bits to_bits(pack x) { bits b; memcpy(&b, &x, sizeof b); return b; }
static inline pack from_bits(bits b) { pack x; memcpy(&x, &b, sizeof x); return x; }

/* Return the sum of the lanes. It adds half to half, which compilers turn into a few shuffles. */
static inline real sum_lanes(pack x) {
    real lane[16] = {0};
    memcpy(lane, &x, sizeof x);
    if (LANES > 8) for (int i = 0; i < 8; i++) lane[i] += lane[i + 8];
    if (LANES > 4) for (int i = 0; i < 4; i++) lane[i] += lane[i + 4];
    if (LANES > 2) for (int i = 0; i < 2; i++) lane[i] += lane[i + 2];
    return lane[0] + lane[1];
}

/* Return the sums of lanes 0 and 1, 2 and 3 and so on: first those of a, and then those of b.
 * AVX2 is slow to move numbers between the halves of a register. So there each half is taken by
 * itself, and the halves are added in the last step of a sum. AVX2's own horizontal add is not
 * used, because it is slow on AMD. */
static inline pack add_neighbours(pack a, pack b, int is_last) {
#if PACK_BYTES == 32
    __m256 x, y, even, odd;
    memcpy(&x, &a, sizeof a);
    memcpy(&y, &b, sizeof b);
    if (is_last) {
        even = _mm256_blend_ps(x, y, 0xF0);
        odd = _mm256_permute2f128_ps(x, y, 0x21);
    } else if (LANES == 8) {
        even = _mm256_shuffle_ps(x, y, 0x88);
        odd = _mm256_shuffle_ps(x, y, 0xDD);
    } else {
        even = _mm256_shuffle_ps(x, y, 0x44);
        odd = _mm256_shuffle_ps(x, y, 0xEE);
    }
    memcpy(&a, &even, sizeof a);
    memcpy(&b, &odd, sizeof b);
    a = a + b;
#elif defined(__GNUC__) && !defined(__clang__) && !defined(FORECA_INTRINSICS) && PACK_BYTES
    const word even_lanes[] = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
    bits even;
    memcpy(&even, even_lanes, sizeof even);
    a = __builtin_shuffle(a, b, even) + __builtin_shuffle(a, b, even + 1);
#else
    real both[2 * LANES], sums[LANES];
    memcpy(both, &a, sizeof a);
    memcpy(both + LANES, &b, sizeof b);
    for (int i = 0; i < LANES; i++) sums[i] = both[2 * i] + both[2 * i + 1];
    memcpy(&a, sums, sizeof a);
#endif
    return a;
}

/* Return `yes` in the lanes where a < b, and `no` in the others. */
static inline pack if_less(pack a, pack b, pack yes, pack no) {
    bits mask = LESS_MASK(a, b);
    return from_bits((to_bits(yes) & mask) | (to_bits(no) & ~mask));
}

/* Write a normal |x| as m 2^exponent with sqrt(1/2) <= m < sqrt(2), and return m. */
static inline pack split_exponent(pack x, pack *exponent) {
    const bits root_half = to_bits(splat((real)0.70710678118654752));
    const bits shifted = (to_bits(x) & (~(word)0 >> 1)) + (to_bits(splat(1)) - root_half);
    /* An integer written into the mantissa of 2^MANTISSA_BITS is added to it. */
    const pack offset = splat((real)((word)1 << MANTISSA_BITS));
    *exponent = from_bits((shifted >> MANTISSA_BITS) | to_bits(offset))
                - (offset + splat(EXPONENT_BIAS));
    return from_bits((shifted & (((word)1 << MANTISSA_BITS) - 1)) + root_half);
}
