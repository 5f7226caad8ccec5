"""The kernels in double precision. To follow a fit, begin at search/extraction.pxi.

A .pxi is not a module: `include` pastes its text here. So each one is compiled with the `real` and
the `pack` that are declared below, and can use `np`, `REAL` and all that common.pxd declares.
"""

import numpy as np

from foreca._kernels.common cimport *

# Cython is told that a pack is a number, so that it allows arithmetic. simd.h has the true type.
cdef extern from "simd.h":
    ctypedef double real
    ctypedef double pack

REAL = np.dtype(np.float64)

# The checksum of the sources.
include "build_id.pxi"

# Arithmetic on vector registers. These and the next two groups are in float32.pyx too.
include "simd/packs.pxi"
include "simd/logarithm.pxi"
include "spectra/triangles.pxi"

# The spectrum as the search stores it, and the loops that run over it.
include "search/tiles.pxi"
include "hot_loops/entropy.pxi"
include "hot_loops/accumulate.pxi"
include "hot_loops/accumulate_short.pxi"
include "hot_loops/deflate.pxi"

# The objective, and L-BFGS from many starts. Here they refine the optima of the coarse search.
include "search/objective.pxi"
include "search/lbfgs.pxi"
include "search/multistart.pxi"

# The Fourier transform, and the observed gains of the sign-flip test of single series.
include "spectra/fft.pxi"
include "series/sign_flips.pxi"

# The spectral matrices as they are estimated, and their products and sums through BLAS.
include "spectra/blas.pxi"
include "spectra/gram.pxi"
include "spectra/matrices.pxi"
include "spectra/matrix_sums.pxi"

# The paper's EM iteration.
include "search/eigen.pxi"
include "search/em.pxi"

# The extraction of the components, one after another.
include "search/slow_features.pxi"
include "search/subspace.pxi"
include "search/series_gains.pxi"
include "search/optimisers.pxi"
include "search/results.pxi"
include "search/extraction.pxi"

# The inner loops of the spectral estimators.
include "spectra/layout.pxi"
include "spectra/welch.pxi"
include "spectra/sine_tapers.pxi"
include "spectra/spline.pxi"
include "spectra/inverses.pxi"

# Work on the series themselves: autoregressions, checks, whitening, parsing and imputation.
include "series/autoregression.pxi"
include "series/extremes.pxi"
include "series/shifted_copies.pxi"
include "series/low_power.pxi"
include "series/moments.pxi"
include "series/whitening.pxi"
include "series/parsing.pxi"
include "series/imputation.pxi"
include "series/gaussian_em.pxi"
