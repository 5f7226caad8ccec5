"""Invert many small positive definite matrices, with one matrix in each lane.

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
