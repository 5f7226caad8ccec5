"""The table of starts: the guesses, and then the peaks with random starts among and after them."""

from libc.stdint cimport uint64_t

cdef enum:
    TRIALS_PER_DIMENSION = 8
    MOST_TRIALS = 288
    MOST_PEAKS = 72
    MOST_LATER_PEAKS = 18  # a later search inherits what the other peaks led to
    PEAKS_IN_A_ROW = 3     # and then a random start
    FREE_NUMBERS = 131072  # of a spectrum this small, more trials than `num_starts` cost little
    MOST_FREE_TRIALS = 40

cdef real JITTER = 1e-4  # moves a start off any saddle point, and off zero


cdef int fill_starts(
    Starts* starts, Tiles s, const double* guesses, Py_ssize_t n_guesses, bint is_later,
    Py_ssize_t most, Settings settings, uint64_t* random, Scratch memory,
) except -1 nogil:
    """In: guesses (n_guesses, dim); the `most` trials to add to them.
    Out: as many starts as a search may take; the accelerated one seldom needs them all.
    """
    cdef Py_ssize_t n = s.dim, k, i, trial, peak
    cdef Py_ssize_t n_trials = min(TRIALS_PER_DIMENSION * n, <int>MOST_TRIALS)
    cdef Py_ssize_t n_peaks = min(n_trials // 2, s.n_freq, most)
    n_peaks = min(n_peaks, <int>(MOST_LATER_PEAKS if is_later else MOST_PEAKS))
    starts.least = n_guesses + settings.num_starts
    starts.least_in_noise = n_guesses + max(settings.num_starts, free_trials(s))
    starts.count = n_guesses + min(max(settings.num_starts, n_trials), most)
    if settings.is_em:
        starts.count = settings.num_starts + 1
    starts.vectors = memory.unset_reals(starts.count * n + 8)
    starts.kinds = <unsigned char*>memory.take(starts.count, 1)

    cdef real* peaks = memory.unset_reals(n_peaks * n)
    cdef real* start
    fill_peaks(s, n_peaks, peaks, memory)
    fill_random(starts.vectors, starts.count * n, random)
    for k in range(starts.count):
        start, trial, starts.kinds[k] = starts.vectors + k * n, k - n_guesses, RANDOM
        peak = trial - trial // (PEAKS_IN_A_ROW + 1)
        if trial < 0:
            starts.kinds[k] = GUESS
            for i in range(n):
                start[i] = <real>guesses[k * n + i] + JITTER * start[i]
        elif trial % (PEAKS_IN_A_ROW + 1) < PEAKS_IN_A_ROW and peak < n_peaks:
            starts.kinds[k] = PEAK
            for i in range(n):
                start[i] = peaks[peak * n + i] + JITTER * start[i]
    return 0


cdef Py_ssize_t free_trials(Tiles s) noexcept nogil:
    # Neighbouring peaks of a smoothed estimate are nearly one start, so it needs more of them.
    cdef Py_ssize_t budget = FREE_NUMBERS * (1 if s.depth == 2 else 4)
    return min(budget // (s.n_freq * s.depth * s.stride), <int>MOST_FREE_TRIALS)


cdef void fill_random(real* out, Py_ssize_t n, uint64_t* state) noexcept nogil:
    """Out: `out` (n, rounded up to 8), from -1/2 to 1/2. Each is a byte of SplitMix64 (Steele, Lea
    and Flood, 2014), whose state is one number: every problem of a stack begins from the seed.
    """
    cdef Py_ssize_t i, k
    cdef uint64_t z
    for i in range(0, n, 8):
        state[0] += 0x9E3779B97F4A7C15ULL
        z = (state[0] ^ state[0] >> 30) * 0xBF58476D1CE4E5B9ULL
        z = (z ^ z >> 27) * 0x94D049BB133111EBULL
        z ^= z >> 31
        for k in range(8):
            out[i + k] = (<int>(z >> 8 * k & 255) - <real>127.5) / 256
