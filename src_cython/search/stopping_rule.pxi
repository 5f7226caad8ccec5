"""The rule for how many starts to take: stop as soon as it is clear which optimum is the best.

A *rival* is another optimum nearly as high as the best. A clear signal has none, and a few starts
settle it. Noise has many, and each one that a start turns up is a reason to try more. That ends
when many starts agree on the best, since a higher optimum seldom has a much smaller basin.

With few rows per series, every frequency has an optimum of its own, right beside its peak. The
first gains of the starts at those peaks then tell the order, and the search ends when they can no
longer catch up. The margin for that is wide: an optimum that joins two frequencies lies several
times further above its peak than the others do, and may be the best.

Needs: simd/packs.pxi for `Scratch`; modules/common.pxd for `MAX_RUNNERS_UP`, `StartKind`, `GUESS`,
`PEAK`, `RANDOM` and `LocalOptimum`; hot_loops/entropy.pxi for `PERIODOGRAM_DEPTH`; search/lbfgs.pxi
for `Lbfgs`; search/multistart.pxi for `RunStatus`, `RUNNING`, `CONVERGED`, `MERGED`, `ABANDONED`,
`is_same_optimum`, `Run` and `MultiStart`; search/tiles.pxi for `Tiles`.
Used by: search/coarse_search.pxi.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

cdef enum:
    STARTS_PER_RIVAL = 6    # further starts that each rival calls for
    MIN_PEAK_RUNS = 6       # that must have ended, before their largest rise is believed
    MAX_HOPELESS_PEAKS = 8  # after so many, rivals call for no further starts
    # Nor do they once hits^2 starts reaches this, where a hit is a run that merged with the best.
    # That takes about 14 hits of 40 starts, or 9 of 100.
    ENOUGH_AGREEMENT = 8000

cdef real PEAK_RISE_MARGIN = 8  # a peak is followed if this many times the largest rise would win
cdef real RIVAL_RANGE = 0.35    # of the way from the best gain down to that of a random direction

# The c of `may_be_noise`.
cdef const double PERIODOGRAM_NOISE_FACTOR = 1.2
cdef const double SMOOTHED_NOISE_FACTOR = 2

# Two runs that ended this close found one optimum. The test is wider than `is_same_optimum`,
# because both may have stopped short of it.
cdef const double KNOWN_OPTIMUM_SQUARED_COSINE = 0.9


@cython.final
cdef class AdaptiveMultiStart(MultiStart):
    """Run L-BFGS from only as many of the starts as the rule above asks for.

    It takes `min_starts`, or `min_starts_in_noise` unless the best optimum stands clear of noise,
    and more for each rival.
    """

    cdef const unsigned char* kinds  # the StartKind of each start; NULL if all are random
    cdef public Py_ssize_t min_starts
    cdef Py_ssize_t min_starts_in_noise
    cdef Py_ssize_t n_random      # random starts that have been evaluated
    cdef Py_ssize_t n_peak_runs   # runs from peaks that have ended
    cdef unsigned char* is_novel  # for each run, whether it was the first to end where it did
    cdef real random_gain         # the mean gain at the random starts
    cdef real max_peak_rise       # the most that a run from a peak has gained

    cdef int reset(self, const real* starts, Py_ssize_t n_starts, int max_iter) except -1 nogil:
        """Forget the last search, and prepare for one from these starts."""
        MultiStart.reset(self, starts, n_starts, max_iter)
        self.is_novel = <unsigned char*>self.memory.zeros(n_starts, 1)
        self.random_gain = 0
        self.max_peak_rise = 0
        self.n_random = 0
        self.n_peak_runs = 0
        return 0

    cdef Py_ssize_t count_wanted_starts(self) noexcept nogil:
        """Return how many starts to take in all, by what the runs so far have shown."""
        # 1. Take the minimum.
        if self.n_taken < self.min_starts:
            return self.min_starts
        cdef Py_ssize_t minimum = self.min_starts
        if self.may_be_noise():
            minimum = self.min_starts_in_noise
        if self.n_taken < minimum:
            return minimum

        # 2. Ask for more for each rival.
        cdef real best_gain = self.runs[self.best].gain
        cdef real rival_gain = best_gain - RIVAL_RANGE * (best_gain - self.random_gain)
        cdef Py_ssize_t n_wanted = minimum
        cdef Py_ssize_t index
        for index in range(self.n_taken):
            if self.is_novel[index] and index != self.best and self.runs[index].gain > rival_gain:
                n_wanted += STARTS_PER_RIVAL
        if n_wanted <= self.n_taken:
            return n_wanted

        # 3. Stop all the same if the peaks cannot catch up, or if enough runs agree on the best.
        cdef Py_ssize_t n_hits = 0
        cdef Py_ssize_t n_hopeless = 0
        for index in range(self.n_taken):
            n_hopeless += self.is_hopeless(index)
            if self.runs[index].status == MERGED and self.start_kind(index) != GUESS:
                n_hits += is_same_optimum(self.cosine(self.last_leader(index), self.best))
        if n_hopeless >= MAX_HOPELESS_PEAKS or n_hits * n_hits * self.n_taken >= ENOUGH_AGREEMENT:
            return minimum
        return n_wanted

    cdef bint may_be_noise(self) noexcept nogil:
        """Return whether the best gain so far is no more than white noise could give.

        In noise, the best gain's root is 1 + c sqrt(n / F) times that of a random direction,
        where c is about 1 for the periodogram, and below 2 for a smoother estimate.
        """
        cdef double c = SMOOTHED_NOISE_FACTOR
        if self.lbfgs.objective.spectrum.depth == PERIODOGRAM_DEPTH:
            c = PERIODOGRAM_NOISE_FACTOR
        cdef double ratio = 1 + c * sqrt(self.n / <double>self.lbfgs.objective.spectrum.n_freq)
        return self.n_random == 0 or self.runs[self.best].gain < ratio * ratio * self.random_gain

    cdef StartKind start_kind(self, Py_ssize_t index) noexcept nogil:
        """Return the kind of a start."""
        return RANDOM if self.kinds == NULL else <StartKind>self.kinds[index]

    cdef bint is_hopeless(self, Py_ssize_t index) noexcept nogil:
        """Return whether a start is a peak too low to win, by what is known so far.

        Its run may have gone ahead all the same: the more lanes there are, the more runs begin
        before anything is known.
        """
        if self.start_kind(index) != PEAK:
            return False
        if self.n_peak_runs < MIN_PEAK_RUNS or self.runs[index].steps < 0:
            return False
        cdef real reachable = self.runs[index].first_gain + PEAK_RISE_MARGIN * self.max_peak_rise
        return reachable < self.runs[self.best].gain

    cdef RunStatus judge_run(self, int lane, bint has_leader) noexcept nogil:
        """Judge a run as `MultiStart` does, but note its first gain, and drop a hopeless peak."""
        cdef Py_ssize_t index = self.run_in_lane[lane]
        if self.runs[index].steps == 0:
            self.runs[index].first_gain = self.runs[index].gain
            if self.start_kind(index) == RANDOM:
                self.n_random += 1
                self.random_gain += (self.runs[index].gain - self.random_gain) / self.n_random
            if self.is_hopeless(index):
                return ABANDONED
        return MultiStart.judge_run(self, lane, has_leader)

    cdef void end_run(self, int lane) noexcept nogil:
        """End a run as `MultiStart` does, and note how far it rose and whether it is novel."""
        cdef Py_ssize_t index = self.run_in_lane[lane]
        cdef Run run = self.runs[index]
        cdef bint has_merged = run.status == MERGED
        cdef real rise
        MultiStart.end_run(self, lane)

        # A leader other than the best may have much of its own rise to come.
        if self.start_kind(index) == PEAK and (run.leader == self.best or not has_merged):
            self.n_peak_runs += 1
            rise = self.runs[run.leader].gain - run.first_gain
            self.max_peak_rise = max(self.max_peak_rise, rise)
        if has_merged or self.start_kind(index) == GUESS or run.steps == 0:
            return

        cdef Py_ssize_t other
        cdef real cosine
        if self.min_starts < self.n_starts:  # otherwise all are taken, and rivals do not matter
            for other in range(self.n_taken):
                if other != index and self.has_end(other):
                    cosine = self.cosine(index, other)
                    if cosine * cosine > KNOWN_OPTIMUM_SQUARED_COSINE:
                        return
            self.is_novel[index] = True

    cdef bint has_end(self, Py_ssize_t index) noexcept nogil:
        """Return whether the `end` of a run holds its latest point."""
        cdef RunStatus status = self.runs[index].status
        return index == self.best or (status != RUNNING and status != MERGED)

    cdef Py_ssize_t list_optima(self, LocalOptimum* optima) noexcept nogil:
        """List the best run on each of the highest optima, and return their number.

        This overwrites the gains of the runs.
        Out: optima (1 + MAX_RUNNERS_UP,), the best first.
        """
        cdef Py_ssize_t count = 0
        cdef Py_ssize_t chosen = self.best
        cdef Py_ssize_t index
        cdef Run run = self.runs[chosen]
        for index in range(self.n_taken):  # a run that merged has no optimum of its own
            if self.runs[index].status == MERGED:
                self.runs[index].gain = -INFINITY
        while True:
            optima[count] = LocalOptimum(
                vector=run.end,
                gain=run.gain,
                start=chosen,
                steps=run.steps,
                converged=run.status == CONVERGED,
            )
            count += 1

            # Strike out the runs on this optimum, and choose the highest of the others.
            for index in range(self.n_taken):
                if self.runs[index].gain > -INFINITY:
                    if index == chosen or is_same_optimum(self.cosine(index, chosen)):
                        self.runs[index].gain = -INFINITY
            for index in range(self.n_taken):
                if self.runs[index].gain > self.runs[chosen].gain:
                    chosen = index
            run = self.runs[chosen]
            if count > MAX_RUNNERS_UP or not run.gain > -INFINITY:
                return count
