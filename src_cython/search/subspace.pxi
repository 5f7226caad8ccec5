"""The space that is left to search, in coordinates in which its spectral matrices sum to I.

Tapers and the Nyquist term keep sum S_j from being exactly the covariance. In these coordinates
v' S_j v sums to 1 for every unit v, so the search optimises just what `omega` reports.

The axes begin as the slow features, the fastest first, and the data decide their signs. So to mix
the columns of the input changes nothing here, and therefore not even the random starts.

A direction has two descriptions: as a *vector* (dim,) in these coordinates, and as a *combination*
(n,) of the series. `dim` begins at n, and falls by one with each deflation.

Needs: simd/packs.pxi for `require`, `Scratch` and the loops over plain vectors; modules/common.pxd
for `Chunk`, `Task`, `SearchSettings` and `CoarseSearchBase`; common/scheduler.pxi for
`PassScheduler`; spectra/blas.pxi for `matmul`, `matmul_transposed`, `combine_rows` and
`mirror_lower`; spectra/matrices.pxi for `Matrices`, `SpectralMatrices`, `slice_matrices`,
`frequencies_per_block`, `change_axes_work_size` and `change_axes`; spectra/matrix_sums.pxi for
`sum_matrices_work_size` and `sum_matrices`; hot_loops/deflate.pxi for `deflate_tiles`;
search/eigen.pxi for `TINY_LENGTH`; search/slow_features.pxi for `solve_generalised_eigenproblem`;
search/tiles.pxi for `STRIP` and `Tiles`.
Used by: search/extraction.pxi.
"""

from libc.limits cimport INT_MAX
from libc.math cimport M_PI, copysign, cos, fabs, sqrt
from libc.string cimport memmove, memset

cdef enum:
    N_SLOW_GUESSES = 2  # the slowest and the fastest feature
    # There are few enough chunks for the spectrum to hold this many times their (n, n) matrices.
    MIN_SPECTRUM_PER_SUM = 16
    SERIES_PER_WORK = 8  # a pass here costs 1 + n / SERIES_PER_WORK for each stored entry

cdef double MAX_CONDITION = 1e12  # of sum S_j, as `is_well_conditioned` estimates it


cdef class Subspace:
    """Hold the coordinates and the tiles of one problem at a time, and deflate them.

    In: stack, the F matrices of each problem, one problem after another; coarse_search, whose
    float32 tiles are kept in step with the tiles here.
    """

    cdef Matrices stack
    cdef Matrices source  # the present problem's part of the stack
    cdef Tiles tiles
    cdef CoarseSearchBase coarse_search
    cdef Scratch memory
    cdef Py_ssize_t n, n_sum_chunks, work_size
    cdef const double* covariance  # (n, n) of the series, or NULL if they are white
    cdef double* weights  # (2, F): ones, and those that give about the autocovariance at lag one
    cdef double* sums     # (n_sum_chunks, 2, n, n): the sums of the S_j with those weights
    cdef double* work     # (threads, work_size), scratch memory
    cdef double* total    # (n, n): sum S_j
    cdef double* axes     # (dim, n): each axis as a combination
    cdef double* slow     # (dim, n): column i is slow feature i, projected onto this space
    cdef double* scratch  # (2 n,)

    def __init__(
        self, SpectralMatrices stack not None, SearchSettings settings not None,
        CoarseSearchBase coarse_search not None,
    ):
        cdef Py_ssize_t n = stack.view.dim
        cdef Py_ssize_t n_freq = settings.floor.shape[0]
        require(n_freq > 0 and stack.view.n_freq % n_freq == 0 and 4 * n * n < INT_MAX)
        cdef Matrices problem = slice_matrices(stack.view, 0, n_freq)
        self.stack = stack.view
        self.n = n
        self.coarse_search = coarse_search
        self.memory = Scratch()
        self.tiles = Tiles(n_freq, problem.depth, n, problem.packed, settings.scheduler)

        # The chunks' sums are to stay small beside the spectrum.
        cdef Py_ssize_t n_entries = n_freq * problem.depth * problem.width
        cdef Py_ssize_t n_chunks = self.tiles.count_chunks()
        while n_chunks > 1 and MIN_SPECTRUM_PER_SUM * n_chunks * n * n > n_entries:
            n_chunks //= 2
        self.n_sum_chunks = n_chunks

        cdef Py_ssize_t block_size = frequencies_per_block(problem) * problem.depth * problem.width
        self.work_size = block_size + change_axes_work_size(problem)
        self.work_size = max(self.work_size, sum_matrices_work_size(problem))
        self.work = self.memory.empty_reals(settings.scheduler.n_threads * self.work_size)
        self.sums = self.memory.empty_reals(2 * n_chunks * n * n)
        self.total = self.memory.empty_reals(n * n)
        self.slow = self.memory.empty_reals(n * n)
        self.scratch = self.memory.empty_reals(2 * n)
        self.weights = self.memory.empty_reals(2 * n_freq)
        compute_lag_weights(self.weights, n_freq)

    cdef int whiten(
        self, Py_ssize_t problem, const double* covariance, Scratch memory
    ) except -1 nogil:
        """Find the axes of a new problem. Return whether it has power in every direction.

        The axes solve the generalised eigenproblem of the autocovariance at lag one and sum S_j.
        In: covariance (n, n) of its series, or NULL if they are white.
        """
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t n_freq = self.tiles.n_freq
        cdef Py_ssize_t chunk, i
        self.source = slice_matrices(self.stack, problem * n_freq, (problem + 1) * n_freq)
        self.covariance = covariance

        # 1. Sum the S_j with both sets of weights.
        self.run_pass(sum_weighted_chunk, 2 * self.n_sum_chunks, 2 * self.n_sum_chunks)
        for chunk in range(1, self.n_sum_chunks):
            add_scaled(self.sums, 1, self.sums + 2 * chunk * n * n, 2 * n * n)

        # 2. Solve for the axes, which overwrite the autocovariance.
        self.axes = self.sums + n * n
        mirror_lower(self.axes, n)
        mirror_lower(self.sums, n)
        copy_vector(self.sums, self.total, n * n)
        if not solve_generalised_eigenproblem(self.axes, self.sums, n, memory):
            return False
        if not self.is_well_conditioned():
            return False
        self.choose_signs()

        # 3. Until the first deflation, each slow feature is an axis.
        memset(self.slow, 0, n * n * sizeof(double))
        for i in range(n):
            self.slow[i * n + i] = 1
        return True

    cdef bint is_well_conditioned(self) noexcept nogil:
        """Return whether sum S_j is far enough from singular.

        It is judged by its trace and that of its inverse, for the standardised series.
        """
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t series, axis
        cdef double trace = 0
        cdef double inverse_trace = 0
        cdef double variance, weight
        for series in range(n):
            variance = 1 if self.covariance == NULL else self.covariance[series * n + series]
            trace += self.total[series * n + series] / variance
            for axis in range(n):
                weight = self.axes[axis * n + series]
                inverse_trace += weight * weight * variance
        return trace * inverse_trace < MAX_CONDITION * n * n

    cdef void choose_signs(self) noexcept nogil:
        """Sign each axis so that its co-spectrum with the first is positive at one frequency."""
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t j = self.source.n_freq // 3
        cdef Py_ssize_t axis, series
        cdef double* matrix = self.sums  # is overwritten by S_j
        cdef double one = 1
        cdef double sign
        sum_matrices(slice_matrices(self.source, j, j + 1), &one, matrix, self.work)
        mirror_lower(matrix, n)
        combine_rows(self.axes, matrix, self.scratch, n, n)  # S_j times the first axis
        for axis in range(n):
            sign = copysign(1, inner(self.axes + axis * n, self.scratch, n))
            for series in range(n):
                self.axes[axis * n + series] *= sign

    cdef int change_coordinates(self) except -1 nogil:
        """Store the problem's matrices, in the new axes, in the tiles of both precisions.

        The float32 tiles may use the memory of the stack's first problem, and so overwrite it.
        """
        self.tiles.reset()
        self.run_pass(store_strips, self.tiles.n_strips, self.tiles.count_chunks())
        return self.coarse_search.load(lanes(self.tiles.data))

    cdef int run_pass(self, Task task, Py_ssize_t n_items, Py_ssize_t n_chunks) except -1 nogil:
        """Call `task` on chunks of the items, with this subspace as its context."""
        cdef Py_ssize_t n_entries = self.source.n_freq * self.source.depth * self.source.width
        cdef Py_ssize_t work = n_entries * (SERIES_PER_WORK + self.n) // SERIES_PER_WORK
        return self.tiles.scheduler.run(task, <void*>self, n_items, n_chunks, work)

    cdef int to_vectors(
        self, const double* combinations, Py_ssize_t count, double* out, Scratch memory
    ) except -1 nogil:
        """Convert combinations to unit vectors. This works only before the first deflation.

        In: combinations (count, n), of any length. Out: `out` (count, n); zero stays zero.
        """
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t index, i
        cdef double* vector
        cdef double largest

        # As axes total axes' = I, the product total axes' is the inverse of axes.
        cdef double* products = memory.empty_reals(count * n)
        matmul(combinations, self.total, products, count, n, n)
        matmul_transposed(products, self.axes, out, count, n, n)

        # Divide by the largest entry first, so that the squares neither overflow nor underflow.
        for index in range(count):
            vector = out + index * n
            largest = 0
            for i in range(n):
                largest = max(largest, fabs(vector[i]))
            if largest > 0:
                for i in range(n):
                    vector[i] /= largest
                normalise(vector, n)
        return 0

    cdef double to_combination(self, const double* v, double* out) noexcept nogil:
        """Convert a vector to a combination of unit variance. Return the variance of the vector.

        In: v (dim,), of unit length. Out: `out` (n,).
        """
        cdef Py_ssize_t i
        combine_rows(v, self.axes, out, self.tiles.dim, self.n)
        cdef double variance = inner(out, self.covariances_with_series(out), self.n)
        for i in range(self.n):
            out[i] /= sqrt(variance)
        return variance

    cdef const double* covariances_with_series(self, const double* combination) noexcept nogil:
        """Return the covariance of a combination with each series, (n,). It may be in `scratch`."""
        if self.covariance == NULL:
            return combination
        combine_rows(combination, self.covariance, self.scratch, self.n, self.n)
        return self.scratch

    cdef void find_slow_guesses(self, double* out) noexcept nogil:
        """Find the slowest and the fastest of the slow features that lie mostly in this space.

        Out: `out` (N_SLOW_GUESSES, dim), their projections onto it.
        """
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t dim = self.tiles.dim
        cdef Py_ssize_t axis, feature
        cdef double* remaining = self.scratch  # (n,): the squared length of each projection
        memset(remaining, 0, n * sizeof(double))
        for axis in range(dim):
            for feature in range(n):
                remaining[feature] += self.slow[axis * n + feature] * self.slow[axis * n + feature]
        cdef double max_remaining = 0
        for feature in range(n):
            max_remaining = max(max_remaining, remaining[feature])

        cdef Py_ssize_t slowest = n - 1
        cdef Py_ssize_t fastest = 0
        while remaining[slowest] < max_remaining / 2:
            slowest -= 1
        while remaining[fastest] < max_remaining / 2:
            fastest += 1
        for axis in range(dim):
            out[axis] = self.slow[axis * n + slowest]
            out[dim + axis] = self.slow[axis * n + fastest]

    cdef int remove(
        self, const double* combination, double* carried, Py_ssize_t n_carried
    ) except -1 nogil:
        """Deflate: keep only the directions that are uncorrelated with a combination (n,).

        Those directions form a hyperplane. The reflection H = I - 2 u u' turns its normal into the
        last axis, which is dropped. That leaves sum S_j the identity.
        In and out: carried, vectors that move to the new coordinates. They are (n_carried, dim) on
        entry, and (n_carried, dim - 1) after.
        """
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t dim = self.tiles.dim
        cdef Py_ssize_t axis, index
        cdef const double* covariances = self.covariances_with_series(combination)
        cdef double* u = self.scratch + n
        cdef double* vector

        # u is the normal plus its length along the last axis, with the sign that cannot cancel.
        # A combination that has no part in this space removes the last axis.
        for axis in range(dim):
            u[axis] = inner(self.axes + axis * n, covariances, n)
        cdef double length = max(sqrt(inner(u, u, dim)), TINY_LENGTH)
        u[dim - 1] += copysign(length, u[dim - 1])
        normalise(u, dim)

        reflect_rows(self.axes, u, dim, n, self.scratch)
        reflect_rows(self.slow, u, dim, n, self.scratch)
        for index in range(n_carried):
            vector = carried + index * dim
            add_scaled(vector, -2 * inner(vector, u, dim), u, dim)
            memmove(carried + index * (dim - 1), vector, (dim - 1) * sizeof(double))
        deflate_tiles(self.tiles, u)
        return self.coarse_search.deflate(u)


cdef inline void compute_lag_weights(double* weights, Py_ssize_t n_freq) noexcept nogil:
    """Compute the weights with which the S_j sum to about the autocovariances at lags 0 and 1.

    Out: weights (2, F): ones, and cos((j + 1) pi / F), by Chebyshev's recurrence.
    """
    cdef double first_cosine = cos(M_PI / n_freq)
    cdef double cosine = first_cosine
    cdef double previous = 1
    cdef double following
    cdef Py_ssize_t j
    for j in range(n_freq):
        weights[j] = 1
        weights[n_freq + j] = cosine
        following = 2 * first_cosine * cosine - previous
        previous = cosine
        cosine = following


cdef void sum_weighted_chunk(void* space, Chunk chunk) noexcept nogil:
    """Compute one of the two sums of `Subspace.whiten`, over one range of the frequencies."""
    cdef Matrices source = (<Subspace>space).source
    cdef Py_ssize_t n_ranges = (<Subspace>space).n_sum_chunks
    cdef Py_ssize_t range_index = chunk.index // 2
    cdef Py_ssize_t lag = chunk.index % 2
    cdef Py_ssize_t first = source.n_freq * range_index // n_ranges
    cdef Py_ssize_t last = source.n_freq * (range_index + 1) // n_ranges
    cdef const double* weights = (<Subspace>space).weights + lag * source.n_freq + first
    if lag == 0 and not source.packed:
        weights = NULL  # means ones, and spares a copy of the factors
    cdef double* square = (<Subspace>space).sums + chunk.index * source.dim * source.dim
    cdef double* work = (<Subspace>space).work + chunk.thread * (<Subspace>space).work_size
    sum_matrices(slice_matrices(source, first, last), weights, square, work)


cdef void store_strips(void* space, Chunk strips) noexcept nogil:
    """Run one chunk of `Subspace.change_coordinates`, a block of frequencies at a time."""
    cdef Matrices source = (<Subspace>space).source
    cdef Py_ssize_t block_length = frequencies_per_block(source)
    cdef Py_ssize_t first = strips.first * STRIP
    cdef Py_ssize_t end = min(strips.last * STRIP, source.n_freq)
    cdef Py_ssize_t last
    cdef Matrices block
    cdef double* projected = (<Subspace>space).work + strips.thread * (<Subspace>space).work_size
    cdef double* work = projected + block_length * source.depth * source.width
    while first < end:
        last = min(first + block_length, end)
        block = slice_matrices(source, first, last)
        change_axes(block, (<Subspace>space).axes, source.dim, projected, work)
        (<Subspace>space).tiles.store(projected, first, last)
        first = last


cdef void reflect_rows(
    double* rows, const double* u, Py_ssize_t n_rows, Py_ssize_t n, double* work
) noexcept nogil:
    """Multiply rows (n_rows, n) from the left by I - 2 u u', in place.

    In: u (n_rows,); work (n,), scratch memory.
    """
    cdef Py_ssize_t row
    combine_rows(u, rows, work, n_rows, n)
    for row in range(n_rows):
        add_scaled(rows + row * n, -2 * u[row], work, n)
