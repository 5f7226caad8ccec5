"""The generalised eigenproblem A x = lambda B x, whose solutions are the slow features.

B is the sum of the spectral matrices. A is their sum with weights between -1 and 1, so the
eigenvalues lie in that range too.

Every search begins with this problem, and so does that of each surrogate, window and resample.
For a few dozen series, LAPACK takes twice as long as the textbook method does in whole packs
(Golub and Van Loan, Matrix Computations, section 8.3). That method finds a W with W B W' = I, and
then combines the rows of W until C = W A W' is diagonal: reflections make it tridiagonal, and
rotations do the rest.

Needs: simd/packs.pxi for `Scratch` and `pack` with its operations; spectra/blas.pxi for `matmul`,
`matmul_transposed` and `blas_int`; search/eigen.pxi for `TINY_LENGTH`.
Used by: search/subspace.pxi.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, fabs, sqrt
from libc.string cimport memset
from scipy.linalg.cython_lapack cimport dpotrf, dsygvd, dtrtri

cdef enum:
    MAX_PACKS_WITHOUT_LAPACK = 15  # in a row of the matrices
    MAX_SWEEPS = 60                # for one eigenvalue, which takes about two


cdef int solve_generalised_eigenproblem(
    double* a, double* b, Py_ssize_t n, Scratch memory
) except -1 nogil:
    """Solve a x = lambda b x, and return whether b is positive definite.

    In: a and b (n, n), symmetric. Both are overwritten.
    Out: the rows of `a` are the solutions x, by rising lambda and with x' b x = 1.
    """
    if n > MAX_PACKS_WITHOUT_LAPACK * LANES:
        return solve_with_lapack(a, b, n, memory)

    # 1. Take the inverse of the Cholesky factor for W, and compute C.
    if not invert_cholesky_factor(b, n):
        return False
    cdef double* product = memory.empty_reals(n * n)
    matmul(b, a, product, n, n, n)
    matmul_transposed(product, b, a, n, n, n)
    cdef Py_ssize_t n_packs = (n + LANES - 1) // LANES
    cdef PaddedRows w = pad_rows(b, PaddedRows(memory.zero_packs(n * n_packs), n, n_packs))
    cdef PaddedRows c = pad_rows(a, PaddedRows(memory.zero_packs(n * n_packs), n, n_packs))

    # 2. Make C diagonal.
    cdef double* diagonal = memory.empty_reals(2 * n)
    cdef double* couplings = diagonal + n
    reflect_to_tridiagonal(c, w, diagonal, couplings, memory.empty_packs(3 * n_packs))
    if not rotate_to_diagonal(diagonal, couplings, w):
        return False

    # 3. Sort the solutions.
    cdef Py_ssize_t row, other, rank
    for row in range(n):
        rank = 0
        for other in range(n):
            rank += diagonal[other] < diagonal[row]
        for other in range(row):
            rank += diagonal[other] == diagonal[row]
        copy_vector(lanes(row_of(w, row)), a + rank * n, n)
    return True


cdef int solve_with_lapack(double* a, double* b, blas_int n, Scratch memory) except -1 nogil:
    """Compute `solve_generalised_eigenproblem` for large matrices."""
    cdef blas_int problem_type = 1
    cdef blas_int work_size = 1 + 38 * n + 2 * n * n  # LAPACK's minimum, and 32 n more
    cdef blas_int n_integers = 3 + 5 * n              # LAPACK's minimum
    cdef blas_int failed
    cdef double* eigenvalues = memory.empty_reals(n + work_size)
    cdef double* work = eigenvalues + n
    cdef blas_int* integers = <blas_int*>memory.zeros(n_integers, sizeof(blas_int))
    dsygvd(
        &problem_type, b"V", b"L", &n, a, &n, b, &n, eigenvalues,
        work, &work_size, integers, &n_integers, &failed,
    )
    return failed == 0


cdef bint invert_cholesky_factor(double* square, blas_int n) noexcept nogil:
    """Replace the matrix L L' (n, n) by the inverse of L. Return whether there is such an L."""
    cdef blas_int failed
    cdef Py_ssize_t row
    dpotrf(b"U", &n, square, &n, &failed)
    if not failed:
        dtrtri(b"U", b"N", &n, square, &n, &failed)
    for row in range(n - 1):
        memset(square + row * n + row + 1, 0, (n - 1 - row) * sizeof(double))
    return not failed


# A square matrix whose rows are padded with zeros to whole packs.
cdef struct PaddedRows:
    pack* data  # (n, n_packs) packs
    Py_ssize_t n
    Py_ssize_t n_packs


cdef PaddedRows pad_rows(const double* square, PaddedRows rows) noexcept nogil:
    """Copy a matrix (n, n) into rows of zeros, and return those."""
    cdef Py_ssize_t row
    for row in range(rows.n):
        copy_vector(square + row * rows.n, lanes(row_of(rows, row)), rows.n)
    return rows


cdef inline pack* row_of(PaddedRows rows, Py_ssize_t row) noexcept nogil:
    """Return one row, (n_packs,) packs."""
    return rows.data + row * rows.n_packs


cdef inline pack combine_pack_column(
    PaddedRows rows, Py_ssize_t column, const double* weights, Py_ssize_t count
) noexcept nogil:
    """Return one pack of a weighted sum of the first `count` rows."""
    cdef pack even_sum = splat(0)
    cdef pack odd_sum = even_sum
    cdef Py_ssize_t row
    for row in range(0, count - 1, 2):
        even_sum += splat(weights[row]) * row_of(rows, row)[column]
        odd_sum += splat(weights[row + 1]) * row_of(rows, row + 1)[column]
    if count % 2:
        even_sum += splat(weights[count - 1]) * row_of(rows, count - 1)[column]
    return even_sum + odd_sum


cdef void reflect_to_tridiagonal(
    PaddedRows c, PaddedRows w, double* diagonal, double* couplings, pack* work
) noexcept nogil:
    """Make C tridiagonal, as `tridiagonalise` does in each lane, and reflect the rows of W alike.

    In: work (3 n_packs,) packs, scratch memory. C is overwritten.
    Out: diagonal (n,); couplings (n - 1,), where the entry i joins the rows i and i + 1.
    """
    cdef pack* u = work
    cdef pack* p = work + c.n_packs
    cdef pack* along_u = work + 2 * c.n_packs
    cdef Py_ssize_t i, n_packs, row, k
    cdef double length
    for i in range(c.n - 1, 0, -1):
        # The reflection I - u u' turns the part of row i left of the diagonal onto its last entry.
        n_packs = (i + LANES - 1) // LANES
        u[n_packs - 1] = splat(0)
        copy_vector(lanes(row_of(c, i)), lanes(u), i)
        length = sqrt(sum_lanes(dot(u, u, n_packs)))
        couplings[i - 1] = -copysign(length, lanes(u)[i - 1])
        if length < TINY_LENGTH:
            continue
        lanes(u)[i - 1] -= couplings[i - 1]
        rescale(u, splat(1 / sqrt(length * fabs(lanes(u)[i - 1]))), n_packs)  # to u'u = 2

        # C becomes C - u p' - p u', where p = C u - (u' C u) u / 2.
        for k in range(n_packs):
            p[k] = combine_pack_column(c, k, lanes(u), i)
        add_multiple(p, splat(-0.5 * sum_lanes(dot(p, u, n_packs))), u, n_packs)
        for row in range(i):
            for k in range(n_packs):
                row_of(c, row)[k] -= splat(lanes(u)[row]) * p[k] + splat(lanes(p)[row]) * u[k]

        for k in range(w.n_packs):
            along_u[k] = combine_pack_column(w, k, lanes(u), i)
        for row in range(i):
            add_multiple(row_of(w, row), splat(-lanes(u)[row]), along_u, w.n_packs)

    for i in range(c.n):
        diagonal[i] = lanes(row_of(c, i))[i]


cdef bint rotate_to_diagonal(double* diagonal, double* couplings, PaddedRows w) noexcept nogil:
    """Make the tridiagonal C diagonal, by the QR algorithm. Return whether that converged.

    The eigenvalues split off one after another, from the last row up. None exceeds 1, so a coupling
    below DBL_EPSILON is rounding error.
    """
    cdef Py_ssize_t first, last
    cdef int n_sweeps
    for last in range(w.n - 1, 0, -1):
        n_sweeps = 0
        while not fabs(couplings[last - 1]) < DBL_EPSILON:  # which holds for NaN too
            n_sweeps += 1
            if n_sweeps > MAX_SWEEPS:
                return False
            first = last - 1
            while first > 0 and fabs(couplings[first - 1]) >= DBL_EPSILON:
                first -= 1
            sweep_with_shift(diagonal, couplings, first, last, w)
    return True


cdef inline void sweep_with_shift(
    double* diagonal, double* couplings, Py_ssize_t first, Py_ssize_t last, PaddedRows w
) noexcept nogil:
    """Take one implicit QR step on the rows from `first` to `last`, and rotate those of W alike.

    The first rotation is that of the QR factorisation of C - shift I. It leaves an entry outside
    the three diagonals, the *bulge*. Each further rotation moves that down a row, and off the end.
    """
    # Wilkinson's shift is the eigenvalue of the last 2 by 2 block that is nearer its last entry.
    cdef double half_gap = (diagonal[last - 1] - diagonal[last]) / 2
    cdef double square = couplings[last - 1] * couplings[last - 1]
    cdef double root = copysign(sqrt(half_gap * half_gap + square), half_gap)
    cdef double shift = diagonal[last] - square / (half_gap + root)

    cdef double kept = diagonal[first] - shift  # the entry onto which the bulge is turned
    cdef double bulge = couplings[first]
    cdef double length, cosine, sine, turn
    cdef Py_ssize_t i
    for i in range(first, last):
        length = sqrt(kept * kept + bulge * bulge)
        cosine = kept / length if length > TINY_LENGTH else 1
        sine = bulge / length if length > TINY_LENGTH else 0
        if i > first:
            couplings[i - 1] = length

        # Rotate the block of the rows i and i + 1 from both sides. Its trace stays the same.
        turn = sine * (diagonal[i + 1] - diagonal[i]) + 2 * cosine * couplings[i]
        diagonal[i] += sine * turn
        diagonal[i + 1] -= sine * turn
        kept = cosine * turn - couplings[i]
        if i + 1 < last:
            bulge = sine * couplings[i + 1]
            couplings[i + 1] *= cosine
        rotate_rows(row_of(w, i), row_of(w, i + 1), cosine, sine, w.n_packs)
    couplings[last - 1] = kept


cdef inline void rotate_rows(
    pack* x, pack* y, double cosine, double sine, Py_ssize_t n_packs
) noexcept nogil:
    """Replace x by cosine x + sine y, and y by cosine y - sine x."""
    cdef Py_ssize_t k
    for k in range(n_packs):
        x[k], y[k] = (
            splat(cosine) * x[k] + splat(sine) * y[k], splat(cosine) * y[k] - splat(sine) * x[k]
        )


def generalised_eigenvectors(const double[:, ::1] a not None, const double[:, ::1] b not None):
    """Return the rows of `solve_generalised_eigenproblem`, or None if it fails, for the tests."""
    cdef Py_ssize_t n = a.shape[0]
    require(a.shape[1] == b.shape[0] == b.shape[1] == n > 0)
    cdef double[:, ::1] solutions = np.array(a)
    cdef double[:, ::1] factor = np.array(b)
    if solve_generalised_eigenproblem(&solutions[0, 0], &factor[0, 0], n, Scratch()):
        return solutions.base
    return None
