"""The gain of each series by itself, whose spectrum is a diagonal entry of the S_j.

`Objective.compute_gains` would give the same, but with n times the arithmetic.

Needs: simd/packs.pxi for `MAX_LANES` and `pack` with its operations; simd/logarithm.pxi for
`pack_log`; modules/common.pxd for `Chunk` and `SearchSettings`; spectra/matrices.pxi for `Matrices`
and `matrix_at`; spectra/triangles.pxi for `triangle_size`.
Used by: search/extraction.pxi.
"""

cdef enum:
    MIN_ENTRIES_PER_GAIN_CHUNK = 32768  # of the matrices' diagonals


cdef struct SeriesGains:
    Matrices matrices
    const double* total  # (n, n): sum S_j
    double slope
    const double* floor  # (F,)
    double* gains        # (n,)


cdef int compute_series_gains(
    Matrices matrices, const double* total, SearchSettings settings, double* gains
) except -1 nogil:
    """Compute the gain of each series. In: total (n, n), which is sum S_j. Out: gains (n,)."""
    cdef SeriesGains job = SeriesGains(matrices, total, settings.slope, &settings.floor[0], gains)
    cdef Py_ssize_t n_packs = (matrices.dim + LANES - 1) // LANES
    cdef Py_ssize_t n_entries = matrices.n_freq * matrices.depth * matrices.dim
    cdef Py_ssize_t n_chunks = min(1 + n_entries // MIN_ENTRIES_PER_GAIN_CHUNK, n_packs)
    return settings.scheduler.run(gains_of_packs, &job, n_packs, n_chunks, n_entries)


cdef void gains_of_packs(void* job, Chunk packs) noexcept nogil:
    """Run one chunk of `compute_series_gains`."""
    cdef Py_ssize_t index
    for index in range(packs.first, packs.last):
        gains_of_pack((<SeriesGains*>job)[0], index * LANES)


cdef inline void gains_of_pack(SeriesGains job, Py_ssize_t first) noexcept nogil:
    """Compute the gains of up to LANES series, from the one numbered `first` on."""
    cdef Matrices matrices = job.matrices
    cdef Py_ssize_t[MAX_LANES] places  # of each lane's entry in a row of the matrices' data
    cdef Py_ssize_t series, j, row
    cdef pack power, q
    cdef pack slope = splat(0)
    cdef pack entry = splat(0)
    cdef pack total = splat(0)
    cdef int lane
    for lane in range(LANES):
        series = min(first + lane, matrices.dim - 1)
        places[lane] = triangle_size(series) + series if matrices.packed else series
        lanes(&slope)[lane] = job.slope / job.total[series * matrices.dim + series]

    for j in range(matrices.n_freq):
        power = splat(0)
        for row in range(matrices.depth):
            for lane in range(LANES):
                lanes(&entry)[lane] = matrix_at(matrices, j)[row * matrices.width + places[lane]]
            power += entry if matrices.packed else entry * entry
        q = slope * power + splat(job.floor[j])
        total += q * pack_log(q)

    for lane in range(min(LANES, matrices.dim - first)):
        job.gains[first + lane] = lanes(&total)[lane] / matrices.n_freq
