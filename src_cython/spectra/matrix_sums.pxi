"""Sums over the spectral matrices: weighted matrices, and packing."""

cdef enum:
    BLAS_ROWS = 8      # from so many rows of a factor,
    BLAS_ENTRIES = 96  # and so many entries, a call to BLAS beats a plain loop


cdef inline Py_ssize_t room_for_weighted(Matrices s) noexcept nogil:
    return s.width if s.packed else BLOCK_ROWS * s.dim


cdef void fill_weighted(
    Matrices s, const double* weights, double* square, double* work
) noexcept nogil:
    """In: weights (F,), or for factors NULL, which means ones; work, of `room_for_weighted`.
    Out: the lower triangle of `square` (dim, dim), the sum of weights_j S_j.
    """
    cdef Py_ssize_t n = s.dim, j, r, i, count, side
    cdef const double* row
    cdef double root, sign
    memset(square, 0, n * n * sizeof(double))
    if s.packed:
        combine_rows(weights, s.data, work, s.n_freq, s.width)
        for i in range(n):
            memcpy(square + i * n, work + triangle(i), (i + 1) * sizeof(double))
        return
    if weights == NULL:
        add_gram(s.data, s.n_freq * s.depth, n, 1, square)
        return
    # Z' diag(w) Z is the Gram matrix of sqrt|w| Z: added for w > 0, subtracted for w < 0.
    for side in range(2):
        sign, count = 1 - 2 * side, 0
        for j in range(s.n_freq):
            if sign * weights[j] > 0:
                root = sqrt(sign * weights[j])
                for r in range(s.depth):
                    row = rows_at(s, j) + r * n
                    for i in range(n):
                        work[count * n + i] = root * row[i]
                    count += 1
                    if count == BLOCK_ROWS:
                        add_gram(work, count, n, sign, square)
                        count = 0
        if count:
            add_gram(work, count, n, sign, square)


def weighted_matrix(
    SpectralMatrices source not None, const double[::1] weights not None,
    Py_ssize_t first, Py_ssize_t last,
):
    """In: weights (F,). Returns the sum of weights_j S_j for first <= j < last, (dim, dim)."""
    cdef Matrices s = source.all
    require(weights.shape[0] == s.n_freq and 0 <= first < last <= s.n_freq)
    cdef double[:, ::1] square = np.empty((s.dim, s.dim))
    cdef Scratch memory = Scratch()
    with nogil:
        work = memory.unset_reals(room_for_weighted(s))
        fill_weighted(between(s, first, last), &weights[first], &square[0, 0], work)
        mirror_lower(&square[0, 0], s.dim)
    return square.base


cdef void add_triangle(Matrices s, Py_ssize_t j, double* out) noexcept nogil:
    """Out: `out` (dim (dim + 1) / 2,) += the lower triangle of the factored S_j."""
    cdef const double* row = rows_at(s, j)
    cdef Py_ssize_t i
    for _ in range(s.depth):
        for i in range(s.dim):
            add_scaled(out + triangle(i), row[i], row, i + 1)
        row += s.width


def add_packed(
    SpectralMatrices source not None, SpectralMatrices target not None,
    Py_ssize_t first, Py_ssize_t last,
):
    """In: a factored source. Out: the packed target += S_j, for first <= j < last."""
    cdef Matrices s = source.all, total = target.all
    require(total.packed and not s.packed and s.dim == total.dim)
    require(0 <= first <= last <= s.n_freq == total.n_freq)
    cdef Py_ssize_t n = s.dim, j, i
    cdef Scratch memory = Scratch()
    with nogil:
        square = memory.reals(n * n)
        for j in range(first, last):
            if s.depth < BLAS_ROWS or s.depth * n < BLAS_ENTRIES:
                add_triangle(s, j, rows_at(total, j))
                continue
            add_gram(rows_at(s, j), s.depth, n, 1, square)
            for i in range(n):
                add_scaled(rows_at(total, j) + triangle(i), 1, square + i * n, i + 1)
            memset(square, 0, n * n * sizeof(double))
