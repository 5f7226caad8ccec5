"""L-BFGS from many starts. A lane takes the next start as soon as its own run has ended.

A *start* is a direction to begin from, and a *run* is the sequence of steps from one start. A
run that comes close to a higher one, or would with its next step, *merges* with it: it ends, and
the other is its *leader*.

Needs: simd/packs.pxi for `require`, `Scratch`, `MAX_LANES` and `pack` with its operations;
search/lbfgs.pxi for `GAIN_ROUNDING`, `SMALL_GAIN` and `Lbfgs`; search/objective.pxi for
`Objective`; search/tiles.pxi for `Tiles`.
Used by: search/em.pxi, search/optimisers.pxi and search/stopping_rule.pxi.
"""

cimport cython
from libc.math cimport INFINITY

cdef enum RunStatus:
    RUNNING
    CONVERGED
    OUT_OF_STEPS
    MERGED     # joined a higher run
    ABANDONED  # cannot catch up with the best

cdef enum:
    NO_RUN = -1               # marks an idle lane
    MIN_STEPS_TO_ABANDON = 3  # before these, a run's expected rise is not believed
    MAX_STALLED_STEPS = 12    # without a rise above rounding error, after which none is to be had
    # From so many rows (frequencies times depth), it pays to compare every pair of lanes.
    MIN_ROWS_TO_COMPARE = 768

cdef real SAFETY_FACTOR = 40  # a run goes on while this many times its expected rise would win

cdef const double SAME_OPTIMUM_SQUARED_COSINE = 0.97  # about 10 degrees


cdef inline bint is_same_optimum(real cosine) noexcept nogil:
    """Return whether two directions with this cosine are at one optimum, up to their sign."""
    return cosine * cosine > SAME_OPTIMUM_SQUARED_COSINE


cdef inline bint is_clearly_above(real gain, real other) noexcept nogil:
    """Return whether a gain exceeds another by more than its rounding error."""
    return gain - GAIN_ROUNDING * (gain + SMALL_GAIN) > other


cdef inline int make_busy_mask(const Py_ssize_t* run_in_lane) noexcept nogil:
    """Return a bit for each lane that has a run. In: run_in_lane (LANES,), NO_RUN if idle."""
    cdef int mask = 0
    cdef int lane
    for lane in range(LANES):
        mask |= (run_in_lane[lane] >= 0) << lane
    return mask


cdef struct Run:
    real* end  # (n,), padded to whole packs: where it ended, unless it merged
    real gain
    real first_gain  # at its start
    int steps        # -1 until the start has been evaluated
    RunStatus status
    Py_ssize_t leader  # its own index, unless it merged


cdef class MultiStart:
    """Maximise an objective from each start in turn, until the expected rise is below `tol`.

    Run k begins at start k. After `run`, the first `n_taken` of `runs` hold the outcomes, and
    `best` is the index of the highest.
    """

    cdef Lbfgs lbfgs
    cdef Scratch memory
    cdef real tol
    cdef bint compares_lanes  # with each other, and not only with the best run
    cdef int max_iter
    cdef const real* starts  # (n_starts, n)
    cdef Run* runs           # (n_starts,)
    cdef readonly Py_ssize_t n, n_starts, n_taken, best, evaluations
    cdef Py_ssize_t n_busy   # lanes
    cdef Py_ssize_t n_packs  # in the `end` of a run
    cdef real* point         # (n,), scratch memory

    # These have an entry for each lane.
    cdef Py_ssize_t[MAX_LANES] run_in_lane  # the index of its run, or NO_RUN
    cdef real[MAX_LANES] last_expected_rise
    cdef real[MAX_LANES] gain_at_last_rise
    cdef int[MAX_LANES] stalled_steps  # since that rise

    def __init__(self, Objective objective not None, double tol, double first_radius=1):
        self.lbfgs = Lbfgs(objective, first_radius)
        self.memory = Scratch()
        self.tol = tol
        cdef Tiles spectrum = objective.spectrum
        self.compares_lanes = spectrum.n_freq * spectrum.depth >= MIN_ROWS_TO_COMPARE

    cdef int run(
        self, const real* starts, Py_ssize_t n_starts, int max_iter, list path
    ) except -1 nogil:
        """Search from the starts, until no run is left and no further start is wanted.

        In: starts (n_starts, n), of any length.
        Out: `path`, unless it is None, receives the first start's iterates.
        """
        cdef Py_ssize_t index
        cdef Py_ssize_t[MAX_LANES] leaders
        cdef int lane
        self.reset(starts, n_starts, max_iter)
        while True:
            # 1. Give each idle lane the next start, unless enough have been taken.
            if self.n_busy < LANES and self.n_taken < n_starts:
                self.take_starts(min(self.count_wanted_starts(), n_starts))
            if self.n_busy == 0:
                return 0

            # 2. Advance every run by one step.
            self.lbfgs.step(make_busy_mask(self.run_in_lane))
            self.evaluations += self.n_busy
            self.update_best()

            # 3. End the runs that have converged, merged, or fallen behind.
            self.find_leaders(leaders)
            for lane in range(LANES):
                index = self.run_in_lane[lane]
                if index < 0:
                    continue
                self.runs[index].steps += 1
                if index == 0 and path is not None:
                    append_lane(path, self.lbfgs.point, lane, self.n)
                self.runs[index].status = self.judge_run(lane, leaders[lane] != NO_RUN)
                if self.runs[index].status == MERGED:
                    self.runs[index].leader = leaders[lane]
                if self.runs[index].status != RUNNING:
                    self.end_run(lane)

    cdef int reset(self, const real* starts, Py_ssize_t n_starts, int max_iter) except -1 nogil:
        """Forget the last search, and prepare for one from these starts."""
        cdef int lane
        self.lbfgs.reset()
        self.starts = starts
        self.n = self.lbfgs.n
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.n_taken = 0
        self.best = 0
        self.evaluations = 0
        self.n_busy = 0

        self.memory.release()
        self.runs = <Run*>self.memory.zeros(n_starts, sizeof(Run))
        self.n_packs = (self.n + LANES - 1) // LANES
        self.runs[0].end = lanes(self.memory.zero_packs(n_starts * self.n_packs))  # all the ends
        copy_vector(starts, self.runs[0].end, self.n)
        self.point = self.memory.empty_reals(self.n)
        for lane in range(LANES):  # idle lanes compute too, so give them finite numbers
            self.lbfgs.begin_run(lane, starts)
            self.run_in_lane[lane] = NO_RUN
        return 0

    cdef Py_ssize_t count_wanted_starts(self) noexcept nogil:
        """Return how many starts to take in all. Here that is every one."""
        return self.n_starts

    cdef void take_starts(self, Py_ssize_t n_wanted) noexcept nogil:
        """Begin a run in each idle lane, until `n_wanted` starts have been taken in all."""
        cdef Py_ssize_t index
        cdef int lane
        for lane in range(LANES):
            index = self.n_taken
            if self.run_in_lane[lane] < 0 and index < n_wanted:
                self.lbfgs.begin_run(lane, self.starts + index * self.n)
                self.run_in_lane[lane] = index
                self.n_taken = index + 1
                self.n_busy += 1
                self.runs[index].end = self.runs[0].end + index * self.n_packs * LANES
                self.runs[index].steps = -1
                self.runs[index].leader = index
                self.runs[index].status = RUNNING
                self.last_expected_rise[lane] = INFINITY
                self.gain_at_last_rise[lane] = -INFINITY

    cdef void update_best(self) noexcept nogil:
        """Record the gains of the latest step, and find the best run and its present point.

        That run may not have ended. But it can only rise, so the others are judged by it already.
        """
        cdef Py_ssize_t index
        cdef int lane
        for lane in range(LANES):
            if self.run_in_lane[lane] >= 0:
                self.runs[self.run_in_lane[lane]].gain = lanes(&self.lbfgs.gain)[lane]
        for lane in range(LANES):
            index = self.run_in_lane[lane]
            if index >= 0 and is_clearly_above(self.runs[index].gain, self.runs[self.best].gain):
                self.best = index
        for lane in range(LANES):
            if self.run_in_lane[lane] == self.best:
                read_lane(self.lbfgs.point, lane, self.runs[self.best].end, self.n)

    cdef void find_leaders(self, Py_ssize_t* leaders) noexcept nogil:
        """Find a run for each lane to merge with. Out: leaders (LANES,), NO_RUN for none."""
        cdef int lane
        for lane in range(LANES):
            leaders[lane] = NO_RUN
        if self.compares_lanes and self.n_busy > 1:
            for lane in range(LANES):
                if self.run_in_lane[lane] != NO_RUN:
                    self.find_followers(lane, leaders)

        # The best run comes last, so that it is preferred. It may have ended already.
        cdef pack closeness = self.lbfgs.closeness(self.runs[self.best].end)
        for lane in range(LANES):
            if lanes(&closeness)[lane] > SAME_OPTIMUM_SQUARED_COSINE:
                leaders[lane] = self.best

    cdef void find_followers(self, int lane, Py_ssize_t* leaders) noexcept nogil:
        """Make the run in this lane the leader of each lower one that is close to it."""
        cdef const real* gains = lanes(&self.lbfgs.gain)
        read_lane(self.lbfgs.point, lane, self.point, self.n)
        cdef pack closeness = self.lbfgs.closeness(self.point)
        cdef bint is_close
        cdef int other
        for other in range(LANES):
            is_close = lanes(&closeness)[other] > SAME_OPTIMUM_SQUARED_COSINE
            if is_close and gains[other] < gains[lane]:
                leaders[other] = self.run_in_lane[lane]

    cdef void end_run(self, int lane) noexcept nogil:
        """Record where the run in this lane ended, and free the lane."""
        cdef Run run = self.runs[self.run_in_lane[lane]]
        if run.status != MERGED:
            read_lane(self.lbfgs.point, lane, run.end, self.n)
        self.run_in_lane[lane] = NO_RUN
        self.n_busy -= 1

    cdef RunStatus judge_run(self, int lane, bint has_leader) noexcept nogil:
        """Return whether the run in this lane goes on after its latest step, and if not, why."""
        cdef Py_ssize_t index = self.run_in_lane[lane]
        cdef real gain = lanes(&self.lbfgs.gain)[lane]

        # One small expected rise can be an accident of the model; two in a row are not.
        cdef real new_expected_rise = lanes(&self.lbfgs.expected_rise)[lane]
        cdef real expected_rise = max(new_expected_rise, self.last_expected_rise[lane])
        self.last_expected_rise[lane] = new_expected_rise

        self.stalled_steps[lane] += 1
        if is_clearly_above(gain, self.gain_at_last_rise[lane]):
            self.gain_at_last_rise[lane] = gain
            self.stalled_steps[lane] = 0

        if expected_rise < self.tol or self.stalled_steps[lane] >= MAX_STALLED_STEPS:
            return CONVERGED
        if self.runs[index].steps >= self.max_iter:
            return OUT_OF_STEPS
        if index == self.best:
            return RUNNING
        if has_leader:
            return MERGED
        if self.runs[index].steps < MIN_STEPS_TO_ABANDON:
            return RUNNING
        if gain + SAFETY_FACTOR * expected_rise < self.runs[self.best].gain:
            return ABANDONED
        return RUNNING

    @cython.final
    cdef inline Py_ssize_t last_leader(self, Py_ssize_t index) noexcept nogil:
        """Return the run that went on in place of this one, or this one if it has not merged."""
        while self.runs[index].leader != index:
            index = self.runs[index].leader
        return index

    @cython.final
    cdef inline real cosine(self, Py_ssize_t index, Py_ssize_t other) noexcept nogil:
        """Return the cosine between the ends of two runs."""
        cdef const pack* end = <pack*>self.runs[index].end
        cdef const pack* other_end = <pack*>self.runs[other].end
        return sum_lanes(dot(end, other_end, self.n_packs))

    def __call__(self, const real[:, ::1] starts not None, int max_iter):
        """Return the best end (n,) and whether it converged, for the tests. In: starts (any, n)."""
        require(starts.shape[0] > 0 and starts.shape[1] == self.lbfgs.objective.spectrum.dim)
        with nogil:
            self.run(&starts[0, 0], starts.shape[0], max_iter, None)
        cdef Run best = self.runs[self.best]
        return to_array(best.end, 1, self.n)[0], best.status == CONVERGED
