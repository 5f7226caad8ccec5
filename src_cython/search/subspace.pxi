"""The space that is left to search, in coordinates in which its spectral matrices sum to I.

Tapers and the Nyquist term keep sum S_j from being exactly the covariance. Here v' S_j v sums to 1
for every unit v, so the search optimises just what `omega` reports. The axes begin as the slow
features, fastest first, signed by the data: mixing the input's columns changes nothing here, and so
not even the random starts.
"""

from libc.math cimport M_PI, copysign, cos
from scipy.linalg.cython_lapack cimport dsygvd

cdef double WORST_CONDITION = 1e12


cdef class Subspace:
    """In: a stack of problems of F matrices each; the surveyor, whose tiles follow ours."""

    cdef Matrices stack, source
    cdef Tiles tiles
    cdef Surveyor surveyor
    cdef Scratch memory
    cdef Py_ssize_t n, n_sum_parts, work_size
    cdef const double* covariance  # (n, n) of the series, or NULL if they are white
    cdef double* weights  # (2, F): ones, and those that give about the autocovariance at lag one
    cdef double* sums     # (parts, 2, n, n), with those weights
    cdef double* work     # for each thread
    cdef double* total    # (n, n): sum S_j
    cdef double* axes     # (dim, n): each of ours as a combination of the series
    cdef double* slow     # (dim, n): column i is slow feature i, projected onto this space
    cdef double* vector   # (2 n,), scratch

    def __init__(
        self, SpectralMatrices stack not None, Settings settings not None,
        Surveyor surveyor not None,
    ):
        cdef Matrices s = stack.all
        cdef Py_ssize_t n = s.dim, n_freq = settings.floor.shape[0], j
        require(n_freq > 0 and s.n_freq % n_freq == 0 and 4 * n * n < INT_MAX)
        self.stack, self.n, self.surveyor, self.memory = s, n, surveyor, Scratch()
        self.tiles = Tiles(n_freq, s.depth, n, s.packed, settings.team)
        # The parts' sums are to stay small beside the spectrum.
        self.n_sum_parts = self.tiles.count_parts()
        while self.n_sum_parts > 1 and 16 * self.n_sum_parts * n * n > n_freq * s.depth * s.width:
            self.n_sum_parts //= 2
        s.n_freq = n_freq
        self.work_size = block_length(s) * (s.depth * s.width + 2 * n * n * s.packed)
        self.work_size = max(self.work_size, room_for_weighted(s))
        self.work = self.memory.unset_reals(settings.team.size * self.work_size)
        self.sums = self.memory.unset_reals(2 * self.n_sum_parts * n * n)
        self.total, self.slow = self.memory.unset_reals(n * n), self.memory.unset_reals(n * n)
        self.vector = self.memory.unset_reals(2 * n)
        self.weights = self.memory.unset_reals(2 * n_freq)
        cdef double turn = cos(M_PI / n_freq), wave = turn, before = 1
        for j in range(n_freq):  # cos((j + 1) pi / F), by Chebyshev's recurrence
            self.weights[j], self.weights[n_freq + j] = 1, wave
            wave, before = 2 * turn * wave - before, wave

    cdef int whiten(
        self, Py_ssize_t problem, const double* covariance, Scratch memory
    ) except -1 nogil:
        """Find the axes of a whole problem. Returns whether its matrices have power in all."""
        cdef Py_ssize_t n = self.n, n_freq = self.tiles.n_freq, part, k
        self.source = between(self.stack, problem * n_freq, (problem + 1) * n_freq)
        self.covariance = covariance
        self.run_pass(weigh_part, 2 * self.n_sum_parts, 2 * self.n_sum_parts)
        for part in range(1, self.n_sum_parts):
            add_scaled(self.sums, 1, self.sums + 2 * part * n * n, 2 * n * n)
        self.axes = self.sums + n * n
        mirror_lower(self.axes, n)
        mirror_lower(self.sums, n)
        copy(self.sums, self.total, n * n)
        if not solve_pencil(self.axes, self.sums, n, memory) or not self.is_well_conditioned():
            return False
        self.choose_signs()
        memset(self.slow, 0, n * n * sizeof(double))
        for k in range(n):
            self.slow[k * n + k] = 1
        return True

    cdef bint is_well_conditioned(self) noexcept nogil:
        """By the traces of sum S_j and of its inverse, for the standardised series."""
        cdef Py_ssize_t n = self.n, i, k
        cdef double trace = 0, inverse_trace = 0, variance
        for i in range(n):
            variance = 1 if self.covariance == NULL else self.covariance[i * n + i]
            trace += self.total[i * n + i] / variance
            for k in range(n):
                inverse_trace += self.axes[k * n + i] * self.axes[k * n + i] * variance
        return trace * inverse_trace < WORST_CONDITION * n * n

    cdef void choose_signs(self) noexcept nogil:
        """Each axis gets a positive co-spectrum with the first, at one frequency."""
        cdef Py_ssize_t n = self.n, j = self.source.n_freq // 3, i, k
        cdef double* matrix = self.sums
        cdef double one = 1, sign
        fill_weighted(between(self.source, j, j + 1), &one, matrix, self.work)
        mirror_lower(matrix, n)
        combine_rows(self.axes, matrix, self.vector, n, n)
        for k in range(n):
            sign = copysign(1, inner(self.axes + k * n, self.vector, n))
            for i in range(n):
                self.axes[k * n + i] *= sign

    cdef int change_coordinates(self) except -1 nogil:
        """Fill the tiles of both precisions. The first problem's matrices may be overwritten."""
        self.tiles.reset()
        self.run_pass(store_part, self.tiles.n_strips, self.tiles.count_parts())
        return self.surveyor.load(lanes(self.tiles.data))

    cdef int run_pass(self, Task task, Py_ssize_t n_items, Py_ssize_t n_parts) except -1 nogil:
        cdef Py_ssize_t work = self.source.n_freq * self.source.depth * self.source.width
        work = work * (8 + self.n) // 8
        return self.tiles.team.run(task, <void*>self, n_items, n_parts, work)

    cdef int fill_coordinates(
        self, const double* combinations, Py_ssize_t count, double* out, Scratch memory
    ) except -1 nogil:
        """In: combinations of the series (count, n), of any length, while the space is whole.
        Out: `out` (count, n), the same as unit vectors of ours; zero for a zero one.
        """
        cdef Py_ssize_t n = self.n, k, i
        cdef double* inverse = memory.unset_reals(n * n)  # axes total axes' = I
        cdef double largest
        multiply(self.axes, self.total, inverse, n, n, n)
        multiply_turned(combinations, inverse, out, count, n, n)
        for k in range(count):
            largest = 0
            for i in range(n):
                largest = max(largest, fabs(out[k * n + i]))
            if largest > 0:
                for i in range(n):
                    out[k * n + i] /= largest
                normalise(out + k * n, n)
        return 0

    cdef double fill_combination(self, const double* v, double* out) noexcept nogil:
        """In: v (dim,), of unit length. Out: `out` (n,), the same as a combination of the series
        that has unit variance. Returns the variance of v.
        """
        cdef Py_ssize_t i
        combine_rows(v, self.axes, out, self.tiles.dim, self.n)
        cdef double variance = inner(out, self.covariances_of(out), self.n)
        for i in range(self.n):
            out[i] /= sqrt(variance)
        return variance

    cdef const double* covariances_of(self, const double* combination) noexcept nogil:
        """(n,): with each series."""
        if self.covariance == NULL:
            return combination
        combine_rows(combination, self.covariance, self.vector, self.n, self.n)
        return self.vector

    cdef void fill_slow_guesses(self, double* out) noexcept nogil:
        """Out: `out` (2, dim), the slowest and the fastest feature that lie mostly here."""
        cdef Py_ssize_t n = self.n, dim = self.tiles.dim, slowest = n - 1, fastest = 0, i, k
        cdef double* left = self.vector
        cdef double most = 0
        memset(left, 0, n * sizeof(double))
        for k in range(dim):
            for i in range(n):
                left[i] += self.slow[k * n + i] * self.slow[k * n + i]
        for i in range(n):
            most = max(most, left[i])
        while left[slowest] < most / 2:
            slowest -= 1
        while left[fastest] < most / 2:
            fastest += 1
        for k in range(dim):
            out[k], out[dim + k] = self.slow[k * n + slowest], self.slow[k * n + fastest]

    cdef int remove(
        self, const double* combination, double* carried, Py_ssize_t count
    ) except -1 nogil:
        """Keep what is uncorrelated with a `combination` (n,) of the series.
        In and out: `count` vectors of ours, (count, dim) and then (count, dim - 1).

        The reflection H = I - 2 u u' turns the normal of that plane into the last axis, which is
        dropped. It leaves sum S_j the identity.
        """
        cdef Py_ssize_t n = self.n, dim = self.tiles.dim, k
        cdef const double* covariances = self.covariances_of(combination)
        cdef double* u = self.vector + n
        for k in range(dim):
            u[k] = inner(self.axes + k * n, covariances, n)
        # This sign cannot cancel. A combination that is not here at all takes the last axis.
        u[dim - 1] += copysign(max(sqrt(inner(u, u, dim)), TINY), u[dim - 1])
        normalise(u, dim)
        reflect_rows(self.axes, u, dim, n, self.vector)
        reflect_rows(self.slow, u, dim, n, self.vector)
        for k in range(count):
            add_scaled(carried + k * dim, -2 * inner(carried + k * dim, u, dim), u, dim)
            memmove(carried + k * (dim - 1), carried + k * dim, (dim - 1) * sizeof(double))
        deflate_tiles(self.tiles, u)
        return self.surveyor.deflate(u)


cdef void weigh_part(void* space, Share share) noexcept nogil:
    """One of the two sums, over one part of the frequencies."""
    cdef Matrices s = (<Subspace>space).source
    cdef Py_ssize_t n_parts = (<Subspace>space).n_sum_parts, part = share.part // 2
    cdef Py_ssize_t first = s.n_freq * part // n_parts, last = s.n_freq * (part + 1) // n_parts
    cdef const double* weights = (<Subspace>space).weights + share.part % 2 * s.n_freq + first
    fill_weighted(
        between(s, first, last),
        weights if share.part % 2 or s.packed else NULL,
        (<Subspace>space).sums + share.part * s.dim * s.dim,
        (<Subspace>space).work + share.thread * (<Subspace>space).work_size,
    )


cdef void store_part(void* space, Share strips) noexcept nogil:
    cdef Matrices s = (<Subspace>space).source
    cdef Py_ssize_t length = block_length(s), first = strips.first * STRIP, last
    cdef double* changed = (<Subspace>space).work + strips.thread * (<Subspace>space).work_size
    cdef double* work = changed + length * s.depth * s.width
    while first < min(strips.last * STRIP, s.n_freq):
        last = min(first + length, strips.last * STRIP, s.n_freq)
        change_axes(between(s, first, last), (<Subspace>space).axes, s.dim, changed, work)
        (<Subspace>space).tiles.store(changed, first, last)
        first = last


cdef int solve_pencil(double* a, double* b, blas_int n, Scratch memory) except -1 nogil:
    """In: symmetric a and b, (n, n). Out: the rows of `a` solve a x = lambda b x, by rising
    lambda and with x' b x = 1. Returns whether b is positive definite.
    """
    cdef blas_int kind = 1, size = 1 + 38 * n + 2 * n * n, n_integers = 3 + 5 * n, failed
    cdef double* values = memory.unset_reals(n + size)
    cdef blas_int* integers = <blas_int*>memory.take(n_integers, sizeof(blas_int))
    dsygvd(
        &kind, b"V", b"L", &n, a, &n, b, &n, values,
        values + n, &size, integers, &n_integers, &failed,
    )
    return failed == 0


cdef void reflect_rows(
    double* rows, const double* u, Py_ssize_t count, Py_ssize_t n, double* work
) noexcept nogil:
    """In: u (count,); work (n,). In and out: rows (count, n) <- (I - 2 u u') rows."""
    cdef Py_ssize_t k
    combine_rows(u, rows, work, count, n)
    for k in range(count):
        add_scaled(rows + k * n, -2 * u[k], work, n)
