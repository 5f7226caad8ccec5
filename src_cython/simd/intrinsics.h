/* The types of simd.h for a compiler without vector extensions: C++ operators on SSE2 or AVX2.
 * They are arrays, not registers, so that any address of a real may be read as a pack. */
#include <immintrin.h>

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

#ifdef FORECA_FLOAT32
#define REALS(name) OP(name##_ps)
#define WORDS(name) OP(name##_epi32)
#define EVERY_WORD OP(set1_epi32)
#else
#define REALS(name) OP(name##_pd)
#define WORDS(name) OP(name##_epi64)
#define EVERY_WORD OP(set1_epi64x)
#endif

typedef decltype(REALS(setzero)()) reals;

struct pack {
    real lane[PACK_BYTES / sizeof(real)];
    pack() = default;
    pack(reals x) { REALS(storeu)(lane, x); }
    pack(int x) : pack(REALS(set1)((real)x)) {} /* Cython writes 0 for a result that is unused */
    reals held() const { return REALS(loadu)(lane); }
};

static inline pack splat(real x) { return REALS(set1)(x); }
static inline pack operator+(pack a, pack b) { return REALS(add)(a.held(), b.held()); }
static inline pack operator-(pack a, pack b) { return REALS(sub)(a.held(), b.held()); }
static inline pack operator*(pack a, pack b) { return REALS(mul)(a.held(), b.held()); }
static inline pack operator/(pack a, pack b) { return REALS(div)(a.held(), b.held()); }
static inline pack operator-(pack a) { return REALS(mul)(a.held(), splat(-1).held()); }

struct bits {
    integers held;
    bits() = default;
    bits(integers x) : held(x) {}
    bits(word x) : held(EVERY_WORD(x)) {}
};

static inline bits operator&(bits a, bits b) { return AND(a.held, b.held); }
static inline bits operator|(bits a, bits b) { return OR(a.held, b.held); }
static inline bits operator+(bits a, bits b) { return WORDS(add)(a.held, b.held); }
static inline bits operator-(bits a, bits b) { return WORDS(sub)(a.held, b.held); }
static inline bits operator~(bits a) { return bits(~(word)0) - a; }
static inline bits operator>>(bits a, int count) { return WORDS(srli)(a.held, count); }

#ifdef __AVX2__
#define LESS_MASK(a, b) to_bits(REALS(cmp)((a).held(), (b).held(), _CMP_LT_OQ))
#else
#define LESS_MASK(a, b) to_bits(REALS(cmplt)((a).held(), (b).held()))
#endif
#define prefetch(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
