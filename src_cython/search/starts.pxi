"""The table of starts for the search for one component.

It begins with the *guesses*, which the caller supplies. The *extra starts* follow: the peaks of
peaks.pxi, with random directions among and after them.

Needs: simd/packs.pxi for `Scratch`; modules/common.pxd for `SearchSettings`, `GUESS`, `PEAK`,
`RANDOM` and `Starts`; hot_loops/entropy.pxi for `PERIODOGRAM_DEPTH`; search/peaks.pxi for
`find_peak_directions`; search/tiles.pxi for `Tiles`.
Used by: search/coarse_search.pxi.
"""

from libc.stdint cimport uint64_t

cdef enum:
    # The table has so many extra starts, unless the user asks for more.
    EXTRA_STARTS_PER_DIMENSION = 8
    MAX_EXTRA_STARTS = 288

    MAX_PEAKS = 72        # for the first component
    MAX_LATER_PEAKS = 18  # a later search inherits what the other peaks led to
    PEAKS_IN_A_ROW = 3    # and then a random start

    # On a small spectrum, more starts than `num_starts` cost little.
    CHEAP_BUDGET = 131072  # starts times the numbers in the spectrum
    # Neighbouring peaks of a smoothed estimate are nearly one start, so it needs more of them.
    SMOOTHED_BUDGET_FACTOR = 4
    MAX_CHEAP_STARTS = 40

    NUMBERS_PER_DRAW = 8  # `draw_uniform` makes one from each byte of a 64-bit draw

cdef real JITTER = 1e-4  # moves a start off any saddle point, and off zero


cdef int build_starts(
    Starts* starts, Tiles spectrum, const double* guesses, Py_ssize_t n_guesses,
    bint is_later_component, Py_ssize_t max_extra, SearchSettings settings, uint64_t* random_state,
    Scratch memory,
) except -1 nogil:
    """Build a table of as many starts as a search may take. L-BFGS seldom needs them all.

    In: guesses (n_guesses, dim); max_extra, the caller's limit on the extra starts.
    Out: starts, whose arrays belong to `memory`.
    """
    # 1. Decide on the numbers.
    cdef Py_ssize_t n = spectrum.dim
    cdef Py_ssize_t n_extra = min(EXTRA_STARTS_PER_DIMENSION * n, <int>MAX_EXTRA_STARTS)
    cdef Py_ssize_t n_peaks = min(n_extra // 2, spectrum.n_freq, max_extra)
    n_peaks = min(n_peaks, <int>(MAX_LATER_PEAKS if is_later_component else MAX_PEAKS))
    starts.min_count = n_guesses + settings.num_starts
    starts.min_count_in_noise = n_guesses + max(settings.num_starts, count_cheap_starts(spectrum))
    starts.count = n_guesses + min(max(settings.num_starts, n_extra), max_extra)
    if settings.is_em:
        starts.count = settings.num_starts + 1
    starts.vectors = memory.empty_reals(starts.count * n)
    starts.kinds = <unsigned char*>memory.zeros(starts.count, 1)

    # 2. Find the peaks, and make every start random.
    cdef real* peaks = memory.empty_reals(n_peaks * n)
    find_peak_directions(spectrum, n_peaks, peaks, memory)
    draw_uniform(starts.vectors, starts.count * n, random_state, memory)

    # 3. Put the guesses and the peaks in their places. The random numbers there become jitter.
    cdef Py_ssize_t index, extra, peak, i
    cdef real* start
    for index in range(starts.count):
        start = starts.vectors + index * n
        extra = index - n_guesses
        peak = extra - extra // (PEAKS_IN_A_ROW + 1)
        if index < n_guesses:
            starts.kinds[index] = GUESS
            for i in range(n):
                start[i] = <real>guesses[index * n + i] + JITTER * start[i]
        elif extra % (PEAKS_IN_A_ROW + 1) < PEAKS_IN_A_ROW and peak < n_peaks:
            starts.kinds[index] = PEAK
            for i in range(n):
                start[i] = peaks[peak * n + i] + JITTER * start[i]
        else:
            starts.kinds[index] = RANDOM
    return 0


cdef Py_ssize_t count_cheap_starts(Tiles spectrum) noexcept nogil:
    """Return how many extra starts cost next to nothing on a spectrum of this size."""
    cdef Py_ssize_t budget = CHEAP_BUDGET
    if spectrum.depth != PERIODOGRAM_DEPTH:
        budget *= SMOOTHED_BUDGET_FACTOR
    cdef Py_ssize_t size = spectrum.n_freq * spectrum.depth * spectrum.stride
    return min(budget // size, <int>MAX_CHEAP_STARTS)


cdef int draw_uniform(real* out, Py_ssize_t n, uint64_t* state, Scratch memory) except -1 nogil:
    """Draw random numbers between -1/2 and 1/2, each from one byte of `splitmix64`. Out: (n,)."""
    cdef Py_ssize_t n_draws = (n + NUMBERS_PER_DRAW - 1) // NUMBERS_PER_DRAW
    cdef uint64_t* draws = <uint64_t*>memory.empty(n_draws, sizeof(uint64_t))
    cdef Py_ssize_t i
    for i in range(n_draws):
        draws[i] = splitmix64(state)
    for i in range(n):
        out[i] = (<int>(<unsigned char*>draws)[i] - <real>127.5) / 256
    return 0


cdef inline uint64_t splitmix64(uint64_t* state) noexcept nogil:
    """Advance the generator SplitMix64 (Steele, Lea and Flood, 2014), and return its 64 bits.

    Its state is one number, so every problem of a stack can begin again from the seed.
    """
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)
