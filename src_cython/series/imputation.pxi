"""Imputation of the missing cells of a row by their Gaussian expectation, given its other cells.

With the precision matrix K, the missing cells M have, given the observed cells O, the covariance
C = inverse(K_MM) and the mean v = mu_M - C K_MO (x - mu)_O. If the row x holds zeros in its gaps,
that is v = C (K mu - K x)_M. So a row costs |M| n + |M|^3, however many cells it has.

The matrices K_MM are too small to vectorise, so each lane of a pack takes a row of its own. The
rows are sorted by their number of gaps, and a row with fewer than its neighbours is padded with
the identity. A pack with the same gaps as the one before it reuses C.

Needs: simd/packs.pxi for `require`, `Scratch` and `pack` with its operations;
spectra/triangles.pxi for `triangle_size` and `multiply_triangle`.
Used by: series/gaussian_em.pxi and foreca/_preprocess/imputer.py.
"""

from libc.string cimport memcmp, memset


cdef class IncompleteRows:
    """The rows of a table that have gaps. One thread at a time may use them.

    In: table (T, n), whose values in the gaps are ignored; is_gap (T, n).
    """

    cdef Scratch memory
    cdef Py_ssize_t n, n_rows
    cdef Py_ssize_t n_packs          # in a row of `rows`, `precision` and `products`
    cdef Py_ssize_t[::1] origins     # (n_rows,): where each row stands in the table
    cdef Py_ssize_t* offsets         # (n_rows + 1,): where each row's gaps begin in `gaps`
    cdef int* gaps                   # the columns of each row's gaps, rising
    cdef pack* rows                  # (n_rows, n_packs), with zeros in the gaps

    # The model.
    cdef pack* precision             # (n, n_packs): K
    cdef double* precision_mean      # (n,): K mu

    # Of the rows at hand, one in each lane.
    cdef Py_ssize_t[MAX_LANES] n_gaps
    cdef const int* columns[MAX_LANES]
    cdef Py_ssize_t max_gaps
    cdef pack* minus_covariance      # the triangle of -C
    cdef pack* expectations          # (max_gaps,): v
    cdef pack* work                  # (max_gaps,)

    # What the gaps add to the sums of an E step. The scatter gains `products` and its transpose.
    cdef double* totals              # (n,)
    cdef pack* products              # (n, n_packs)

    def __init__(self, const double[:, ::1] table not None, is_gap):
        cdef const unsigned char[:, ::1] flags = is_gap.view(np.uint8)
        self.n = table.shape[1]
        require(flags.shape[0] == table.shape[0] and flags.shape[1] == self.n > 0)
        counts = np.count_nonzero(is_gap, axis=1)
        order = np.argsort(counts, kind="stable")  # which keeps rows with the same gaps together
        self.origins = order[counts[order] > 0]
        self.n_rows = self.origins.shape[0]
        self.allocate(counts.sum(), counts.max(initial=0))

        cdef Py_ssize_t row, column
        cdef Py_ssize_t n_found = 0
        cdef bint is_missing
        cdef double* copy
        with nogil:
            for row in range(self.n_rows):
                self.offsets[row] = n_found
                copy = lanes(self.rows + row * self.n_packs)
                for column in range(self.n):
                    is_missing = flags[self.origins[row], column] != 0
                    copy[column] = 0 if is_missing else table[self.origins[row], column]
                    self.gaps[n_found] = column  # the next overwrites it, unless it is a gap
                    n_found += is_missing
            self.offsets[self.n_rows] = n_found

    cdef int allocate(self, Py_ssize_t n_cells, Py_ssize_t max_gaps) except -1:
        """Make room for so many missing cells in all, and for so many in one row."""
        cdef Scratch memory = Scratch()
        self.memory = memory
        self.n_packs = (self.n + LANES - 1) // LANES
        self.offsets = <Py_ssize_t*>memory.empty(self.n_rows + 1, sizeof(Py_ssize_t))
        self.gaps = <int*>memory.empty(n_cells + 1, sizeof(int))
        self.rows = memory.zero_packs(self.n_rows * self.n_packs)
        self.precision = memory.zero_packs(2 * self.n * self.n_packs)
        self.products = self.precision + self.n * self.n_packs
        self.precision_mean = memory.empty_reals(2 * self.n)
        self.totals = self.precision_mean + self.n
        self.expectations = memory.empty_packs(2 * max_gaps + triangle_size(max_gaps))
        self.work = self.expectations + max_gaps
        self.minus_covariance = self.work + max_gaps
        return 0

    def impute(
        self, const double[::1] mean not None, const double[:, ::1] precision not None,
        double[:, ::1] table not None,
    ):
        """Write the expectations into the gaps of the table. In: mean (n,); precision (n, n)."""
        require(mean.shape[0] == precision.shape[0] == precision.shape[1] == self.n)
        require(table.shape[1] == self.n and table.shape[0] > np.max(self.origins, initial=-1))
        cdef Py_ssize_t group, gap, row
        cdef int lane
        with nogil:
            self.set_model(&mean[0], &precision[0, 0])
            for group in range((self.n_rows + LANES - 1) // LANES):
                self.expect(group * LANES)
                for lane in range(min(LANES, self.n_rows - group * LANES)):
                    row = self.origins[group * LANES + lane]
                    for gap in range(self.n_gaps[lane]):
                        table[row, self.columns[lane][gap]] = lanes(self.expectations + gap)[lane]

    cdef void sum_expectations(self, const double* mean, const double* precision) noexcept nogil:
        """Make an E step, which fills `totals` and `products`. In: mean (n,); precision (n, n)."""
        cdef Py_ssize_t group
        cdef int lane
        self.set_model(mean, precision)
        memset(self.totals, 0, self.n * sizeof(double))
        clear(self.products, self.n * self.n_packs)
        for group in range((self.n_rows + LANES - 1) // LANES):
            self.expect(group * LANES)
            for lane in range(min(LANES, self.n_rows - group * LANES)):
                self.add_row(group * LANES + lane, lane)

    cdef void set_model(self, const double* mean, const double* precision) noexcept nogil:
        """Take a new model, for which no C is known yet."""
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t row
        for row in range(n):
            copy_vector(precision + row * n, lanes(self.precision + row * self.n_packs), n)
            self.precision_mean[row] = inner(precision + row * n, mean, n)
        memset(self.n_gaps, 0, sizeof(self.n_gaps))

    cdef void expect(self, Py_ssize_t first) noexcept nogil:
        """Compute C and v for the rows from `first` on."""
        if self.select_rows(first):
            self.gather_precisions()
            sweep_triangle(self.minus_covariance, self.max_gaps, self.work)

        cdef Py_ssize_t gap
        for gap in range(self.max_gaps):
            self.work[gap] = self.residual(first, gap)
        multiply_triangle(self.minus_covariance, self.work, self.max_gaps, self.expectations)

    cdef inline bint select_rows(self, Py_ssize_t first) noexcept nogil:
        """Put a row in each lane, and tell whether any lane's gaps have changed."""
        cdef bint has_changed = False
        cdef Py_ssize_t row, count
        cdef const int* columns
        cdef int lane
        for lane in range(LANES):
            row = min(first + lane, self.n_rows - 1)  # spare lanes repeat the last row
            count = self.offsets[row + 1] - self.offsets[row]
            columns = self.gaps + self.offsets[row]
            has_changed = (
                has_changed
                or count != self.n_gaps[lane]
                or memcmp(columns, self.columns[lane], count * sizeof(int)) != 0
            )
            self.n_gaps[lane] = count
            self.columns[lane] = columns
        self.max_gaps = self.n_gaps[LANES - 1]
        return has_changed

    cdef inline void gather_precisions(self) noexcept nogil:
        """Copy each lane's K_MM into the triangle, padded with the identity."""
        cdef pack* triangle = self.minus_covariance
        cdef const double* precision = lanes(self.precision)
        cdef Py_ssize_t stride = self.n_packs * LANES
        cdef Py_ssize_t gap, other
        cdef const int* columns
        cdef const double* source
        cdef double* target
        cdef int lane
        for gap in range(self.n_gaps[0], self.max_gaps):
            clear(triangle + triangle_size(gap), gap)
            triangle[triangle_size(gap) + gap] = splat(1)
        for lane in range(LANES):
            columns = self.columns[lane]
            target = lanes(triangle) + lane
            for gap in range(self.n_gaps[lane]):
                source = precision + columns[gap] * stride
                for other in range(gap + 1):
                    target[0] = source[columns[other]]
                    target += LANES

    cdef inline pack residual(self, Py_ssize_t first, Py_ssize_t gap) noexcept nogil:
        """Return K x - K mu at each lane's gap of this number."""
        cdef pack sums[MAX_LANES + 1]
        cdef const pack* of_precision[MAX_LANES]
        cdef const pack* of_table[MAX_LANES]
        cdef pack centre
        cdef Py_ssize_t column, i
        cdef int lane
        for lane in range(LANES):
            # Padding stands apart from the true gaps in C, so any finite number will do for it.
            column = self.columns[lane][min(gap, self.n_gaps[lane] - 1)]
            of_precision[lane] = self.precision + column * self.n_packs
            of_table[lane] = self.rows + min(first + lane, self.n_rows - 1) * self.n_packs
            lanes(&centre)[lane] = self.precision_mean[column]
            sums[lane] = splat(0)
        for i in range(self.n_packs):
            for lane in range(LANES):
                sums[lane] += of_precision[lane][i] * of_table[lane][i]
        sum_each(sums, LANES)
        return sums[0] - centre

    cdef inline void add_row(self, Py_ssize_t row, int lane) noexcept nogil:
        """Add one row to the sums of the E step.

        The expected scatter of the row is (x + v)(x + v)' + C. Beside the constant x x', that is
        A + A' with A = v x' + (v v' + C) / 2, where the last term may be moved below the diagonal.
        """
        cdef const int* columns = self.columns[lane]
        cdef Py_ssize_t n_packs = self.n_packs
        cdef const pack* values = self.rows + row * n_packs
        cdef const double* expectations = lanes(self.expectations) + lane  # every LANES numbers
        cdef const double* minus_c = lanes(self.minus_covariance) + lane
        cdef pack* products = self.products
        cdef Py_ssize_t gap, other
        cdef double* target
        cdef double v
        for gap in range(self.n_gaps[lane]):
            v = expectations[gap * LANES]
            self.totals[columns[gap]] += v
            add_multiple(products + columns[gap] * n_packs, splat(v), values, n_packs)
        for gap in range(self.n_gaps[lane]):
            v = expectations[gap * LANES]
            target = lanes(products + columns[gap] * n_packs)
            for other in range(gap):
                target[columns[other]] += v * expectations[other * LANES] - minus_c[other * LANES]
            target[columns[gap]] += (v * v - minus_c[gap * LANES]) / 2
            minus_c += (gap + 1) * LANES


cdef void sweep_triangle(pack* matrix, Py_ssize_t n, pack* column) noexcept nogil:
    """Turn the triangle of a positive definite matrix into that of minus its inverse.

    This is the sweep operator: Gauss-Jordan elimination with signs that keep the matrix symmetric.
    `column` (n,) is scratch.
    """
    cdef Py_ssize_t pivot, i
    cdef pack reciprocal
    for pivot in range(n):
        for i in range(n):
            column[i] = triangle_entry(matrix, i, pivot)[0]
        reciprocal = splat(1) / column[pivot]
        for i in range(n):
            add_multiple(matrix + triangle_size(i), -column[i] * reciprocal, column, i + 1)
        for i in range(n):
            triangle_entry(matrix, i, pivot)[0] = column[i] * reciprocal
        triangle_entry(matrix, pivot, pivot)[0] = -reciprocal


cdef inline pack* triangle_entry(pack* matrix, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """Return the address of the entry (i, j) of a symmetric matrix, in its lower triangle."""
    return matrix + triangle_size(max(i, j)) + min(i, j)
