/* The types `pack` and `bits` of simd.h, for a compiler without vector extensions, such as MSVC.
 * They are C++ structs whose operators call the intrinsics of SSE2 or AVX2. */
#include <immintrin.h>

/* OP(name) is the intrinsic of that name for the width of a register. */
#ifdef __AVX2__
#define PACK_BYTES 32
#define OP(name) _mm256_##name
#define AND _mm256_and_si256
#define OR _mm256_or_si256
typedef __m256i integers;
#else
#define PACK_BYTES 16
#define OP(name) _mm_##name
#define AND _mm_and_si128
#define OR _mm_or_si128
typedef __m128i integers;
#endif

/* REALS(name) and WORDS(name) are those for lanes of reals, and of integers of the same size. */
#ifdef FORECA_FLOAT32
#define REALS(name) OP(name##_ps)
#define WORDS(name) OP(name##_epi32)
#define SPLAT_WORD OP(set1_epi32)
#else
#define REALS(name) OP(name##_pd)
#define WORDS(name) OP(name##_epi64)
#define SPLAT_WORD OP(set1_epi64x)
#endif

typedef decltype(REALS(setzero)()) reals;

/* It holds an array, not a register, so that any address of a real may be read as a pack. */
struct pack {
    real lane[PACK_BYTES / sizeof(real)];
    pack() = default;
    pack(reals x) { REALS(storeu)(lane, x); }
    pack(int x) : pack(REALS(set1)((real)x)) {} /* Cython writes 0 for a result that is unused */
    reals load() const { return REALS(loadu)(lane); }
};

static inline pack splat(real x) { return REALS(set1)(x); }
static inline pack operator+(pack a, pack b) { return REALS(add)(a.load(), b.load()); }
static inline pack operator-(pack a, pack b) { return REALS(sub)(a.load(), b.load()); }
static inline pack operator*(pack a, pack b) { return REALS(mul)(a.load(), b.load()); }
static inline pack operator/(pack a, pack b) { return REALS(div)(a.load(), b.load()); }
static inline pack operator-(pack a) { return REALS(mul)(a.load(), splat(-1).load()); }

/* The lanes of a pack as unsigned integers. */
struct bits {
    integers value;
    bits() = default;
    bits(integers x) : value(x) {}
    bits(word x) : value(SPLAT_WORD(x)) {}
};

static inline bits operator&(bits a, bits b) { return AND(a.value, b.value); }
static inline bits operator|(bits a, bits b) { return OR(a.value, b.value); }
static inline bits operator+(bits a, bits b) { return WORDS(add)(a.value, b.value); }
static inline bits operator-(bits a, bits b) { return WORDS(sub)(a.value, b.value); }
static inline bits operator~(bits a) { return bits(~(word)0) - a; }
static inline bits operator>>(bits a, int count) { return WORDS(srli)(a.value, count); }

#ifdef __AVX2__
#define LESS_MASK(a, b) to_bits(REALS(cmp)((a).load(), (b).load(), _CMP_LT_OQ))
#else
#define LESS_MASK(a, b) to_bits(REALS(cmplt)((a).load(), (b).load()))
#endif
#define prefetch(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
