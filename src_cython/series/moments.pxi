"""Means and covariances of the columns of a table."""

from libc.math cimport isfinite

cdef enum:
    RUN = 256  # numbers: a table this narrow is read several rows at a time

cdef double SMALLEST_SPREAD = 1e-153  # below this, squares lose digits to underflow


cdef int centre(
    const double* block, Py_ssize_t n_rows, Py_ssize_t n, double* out, double* summary,
    Scratch memory,
) except -1 nogil:
    """In: block (T, n). Out: `out` (T, n) and summary (3, n), as `centre_rows` returns them."""
    cdef Py_ssize_t run = n * min(max(RUN // n, 1), n_rows), size = n_rows * n, done, i
    cdef double* shift = memory.reals(3 * run)  # each of these three repeats along a run
    cdef double* total = shift + run
    cdef double* reach = total + run
    # About the first row, so that a constant column comes out exact.
    for i in range(run):
        shift[i] = block[i] if i < n else shift[i - n]
    done = 0
    while done < size:
        for i in range(min(run, size - done)):
            total[i] += block[done + i] - shift[i]
        done += run
    for i in range(run - 1, n - 1, -1):
        total[i - n] += total[i]
    for i in range(run):
        shift[i], total[i] = shift[i] + total[i] / n_rows if i < n else shift[i - n], 0
    done = 0
    while done < size:
        for i in range(min(run, size - done)):
            out[done + i] = block[done + i] - shift[i]
        for i in range(min(run, size - done)):
            total[i] += out[done + i]
            reach[i] = max(reach[i], fabs(out[done + i]))
        done += run
    for i in range(run - 1, n - 1, -1):
        total[i - n], reach[i - n] = total[i - n] + total[i], max(reach[i - n], reach[i])
    for i in range(3):
        copy(shift + i * run, summary + i * n, n)
    return 0


def centre_rows(const double[:, ::1] block not None):
    """Subtract from each column a shift that is its mean but for rounding.

    In: block (T, n).
    Returns block - shift (T, n), and three of shape (n,): the shift, the column sums of
    block - shift, and its largest magnitudes.
    """
    cdef Py_ssize_t n_rows = block.shape[0], n = block.shape[1]
    require(n_rows > 0 and n > 0)
    cdef double[:, ::1] out = np.empty((n_rows, n)), summary = np.empty((3, n))
    cdef Scratch memory = Scratch()
    with nogil:
        centre(&block[0, 0], n_rows, n, &out[0, 0], &summary[0, 0], memory)
    return out.base, summary.base[0], summary.base[1], summary.base[2]


def gram(const double[:, ::1] rows not None):
    """In: rows (T, n). Returns rows' rows, in which an overflow is left for the caller to name."""
    cdef Py_ssize_t n = rows.shape[1]
    require(0 < rows.shape[0] <= INT_MAX and n > 0)
    cdef double[:, ::1] square = np.zeros((n, n))
    with nogil:
        add_gram(&rows[0, 0], rows.shape[0], n, 1, &square[0, 0])
        mirror_lower(&square[0, 0], n)
    return square.base


def covariance_of(const double[:, :] scatter not None, const double[:] residue not None, count):
    """In: the sums of d d' (n, n) and of d (n,), over `count` rows. The divisor is count - 1."""
    cdef Py_ssize_t n = residue.shape[0], i, k
    cdef double n_rows = count
    require(scatter.shape[0] == scatter.shape[1] == n)
    cdef double[:, ::1] out = np.empty((n, n))
    for i in range(n):
        for k in range(n):
            out[i, k] = (scatter[i, k] - residue[i] * (residue[k] / n_rows)) / (n_rows - 1)
    return out.base


def flat_columns(
    const double[:] variance not None, const double[:] level not None,
    const double[:] reach not None, double resolution,
):
    """In: each column's variance, its level, and its largest distance from that level.
    Returns two lists: those that vary by no more than `resolution` of their level, and the others
    whose squares do not fit in float64.
    """
    require(variance.shape[0] == level.shape[0] == reach.shape[0])
    cdef list constant = [], unusable = []
    cdef Py_ssize_t i
    cdef double noise
    cdef bint in_range
    for i in range(variance.shape[0]):
        noise, in_range = resolution * fabs(level[i]), reach[i] > SMALLEST_SPREAD
        in_range = in_range and isfinite(variance[i])
        if isfinite(noise) and (sqrt(fabs(variance[i])) if in_range else reach[i]) <= noise:
            constant.append(i)
        elif not in_range:
            unusable.append(i)
    return constant, unusable
