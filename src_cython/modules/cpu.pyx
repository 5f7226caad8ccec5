"""The test of which builds of the kernels this processor can run."""

include "build_id.pxi"

cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__)
    #define HAS(feature) __builtin_cpu_supports(feature)
    #define HAS_AVX2 (HAS("avx2") && HAS("fma"))
    #define HAS_AVX512 (HAS_AVX2 && HAS("avx512f") && HAS("avx512dq") && HAS("avx512vl"))
    #elif defined(_M_X64)
    #include <windows.h>
    #define HAS_AVX2 IsProcessorFeaturePresent(40) /* PF_AVX2_INSTRUCTIONS_AVAILABLE */
    #define HAS_AVX512 0
    #else
    #define HAS_AVX2 0
    #define HAS_AVX512 0
    #endif
    """
    const int HAS_AVX2, HAS_AVX512


def instruction_sets():
    """Return the names of the instruction sets that this processor has, the widest first."""
    supported = {"avx512": HAS_AVX512, "avx2": HAS_AVX2, "baseline": True}
    return [name for name in supported if supported[name]]
