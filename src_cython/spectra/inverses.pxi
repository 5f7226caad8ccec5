"""Invert many small positive definite matrices, or solve with them, with one in each lane.

For a matrix of a few dozen rows, LAPACK spends most of its time outside the arithmetic.

Needs: simd/packs.pxi for `require`, `Scratch` and `pack` with its operations; simd/logarithm.pxi
for `pack_log`.
Used by: foreca/_cycles/background.py.
"""


def invert_positive_definite(const double[:, :, ::1] matrices not None):
    """Return the inverses (count, n, n) of some matrices, and their log-determinants (count,).

    In: matrices (count, n, n), symmetric. One that is not positive definite gives NaN or infinity.
    """
    cdef Py_ssize_t count = matrices.shape[0]
    cdef Py_ssize_t n = matrices.shape[1]
    require(n > 0 and matrices.shape[2] == n)
    cdef double[:, :, ::1] inverses = np.empty((count, n, n))
    cdef double[::1] log_determinants = np.empty(count)
    cdef Scratch memory = Scratch()
    cdef pack* matrix = memory.empty_packs(n * n)
    cdef pack* work = memory.empty_packs(n * n)
    cdef pack log_determinant
    cdef Py_ssize_t group, first
    cdef int lane
    with nogil:
        for group in range((count + LANES - 1) // LANES):
            first = group * LANES
            for lane in range(LANES):  # idle lanes repeat the last matrix
                write_lane(matrix, lane, &matrices[min(first + lane, count - 1), 0, 0], n * n)
            log_determinant = factorise_lanes(matrix, n)
            invert_from_factor(matrix, n, work)
            for lane in range(min(LANES, count - first)):
                read_lane(matrix, lane, &inverses[first + lane, 0, 0], n * n)
                log_determinants[first + lane] = lanes(&log_determinant)[lane]
    return inverses.base, log_determinants.base


def solve_positive_definite(
    const double[:, :, ::1] matrices not None, const double[:, :, ::1] targets not None
):
    """Return the solutions X (count, n, m) of A X = B. In: the A (count, n, n), and the B."""
    cdef Py_ssize_t count = matrices.shape[0]
    cdef Py_ssize_t n = matrices.shape[1]
    cdef Py_ssize_t m = targets.shape[2]
    require(matrices.shape[2] == targets.shape[1] == n > 0 and targets.shape[0] == count and m > 0)
    cdef double[:, :, ::1] solutions = np.empty((count, n, m))
    cdef Scratch memory = Scratch()
    cdef pack* a = memory.empty_packs(n * n)
    cdef pack* b = memory.empty_packs(n * m)
    cdef Py_ssize_t group, first
    cdef int lane
    with nogil:
        for group in range((count + LANES - 1) // LANES):
            first = group * LANES
            for lane in range(LANES):  # idle lanes repeat the last system
                write_lane(a, lane, &matrices[min(first + lane, count - 1), 0, 0], n * n)
                write_lane(b, lane, &targets[min(first + lane, count - 1), 0, 0], n * m)
            eliminate_lanes(a, b, n, m)
            for lane in range(min(LANES, count - first)):
                read_lane(b, lane, &solutions[first + lane, 0, 0], n * m)
    return solutions.base


cdef void eliminate_lanes(pack* a, pack* b, Py_ssize_t n, Py_ssize_t m) noexcept nogil:
    """Replace b (n, m) packs by the solution of A X = B. In: a (n, n) packs, which is overwritten.

    Gaussian elimination needs no pivoting for a positive definite matrix. Unlike Cholesky's method,
    it also survives a pivot that rounding has made negative.
    """
    cdef pack factor
    cdef Py_ssize_t i, row
    for i in range(n):
        a[i * n + i] = splat(1) / a[i * n + i]
        for row in range(i + 1, n):
            # By symmetry, only the upper triangle need be read and kept up to date.
            factor = -a[i * n + row] * a[i * n + i]
            add_multiple(a + row * n + row, factor, a + i * n + row, n - row)
            add_multiple(b + row * m, factor, b + i * m, m)
    for row in range(n - 1, -1, -1):
        for i in range(row + 1, n):
            add_multiple(b + row * m, -a[row * n + i], b + i * m, m)
        rescale(b + row * m, a[row * n + row], m)


cdef pack factorise_lanes(pack* a, Py_ssize_t n) noexcept nogil:
    """Factorise A = L L' by Cholesky's method, and return log det A.

    In and out: a (n, n) packs. Its lower triangle becomes L, but with 1 / L_ii on the diagonal.
    """
    cdef pack log_determinant = splat(0)
    cdef pack pivot
    cdef pack* row
    cdef Py_ssize_t i, j
    for i in range(n):
        row = a + i * n
        for j in range(i):
            row[j] = (row[j] - dot(row, a + j * n, j)) * a[j * n + j]
        pivot = row[i] - dot(row, row, i)
        row[i] = splat(1) / pack_sqrt(pivot)
        log_determinant += pack_log(pivot)
    return log_determinant


cdef void invert_from_factor(pack* a, Py_ssize_t n, pack* work) noexcept nogil:
    """Replace the result of `factorise_lanes` by the inverse of A, which is U U' with U = L'^-1.

    `work` (n, n) packs receives U, which is upper triangular.
    """
    cdef pack* u_row
    cdef Py_ssize_t i, j

    # Row j of U solves L u = e_j, by forward substitution.
    for j in range(n):
        work[j * n + j] = a[j * n + j]
    for i in range(n):
        for j in range(i):
            u_row = work + j * n
            u_row[i] = -dot(a + i * n + j, u_row + j, i - j) * a[i * n + i]

    for i in range(n):
        for j in range(i + 1):
            a[i * n + j] = dot(work + i * n + i, work + j * n + i, n - i)
            a[j * n + i] = a[i * n + j]
