"""Limited-memory BFGS on the unit sphere, with a different run in each lane.

All lanes step together, so there is no line search. A step that loses gain is not taken, but it
still teaches the model its curvature, and the next try is held to a shorter radius.
"""

from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport INFINITY

cdef enum:
    LEAST_MEMORY = 3
    MOST_MEMORY = 10
    ROWS_PER_MEMORY = 128  # a remembered step costs about as much as 8 rows of the spectrum

ctypedef pack* Vector

cdef real MAX_RADIUS = 1  # the length of a step is the tangent of the angle turned
cdef real EPSILON = FLT_EPSILON if sizeof(real) == 4 else DBL_EPSILON
cdef real NOISE = 2e-6 if sizeof(real) == 4 else 1e-13  # relative rounding error of a gain
cdef real SMALL_GAIN = 1.0 / 16                        # below which that error stops shrinking


cdef class Lbfgs:
    """LANES runs that maximise an objective of dimension n. Each vector is (n,) packs."""

    cdef Objective objective
    cdef Scratch memory
    cdef Py_ssize_t n, n_kept, newest
    cdef pack* point
    cdef pack* gradient
    cdef pack* direction
    cdef pack* trial
    cdef pack* trial_gradient
    cdef pack* ease
    cdef pack* steps    # the last `n_kept` steps s, in a ring
    cdef pack* changes  # and the fall y of the gradient over each
    cdef pack[MOST_MEMORY] inverse_curvature  # 1 / s'y; 0 marks an empty slot
    cdef pack gain
    cdef pack expected_rise  # of the gain, from here to the top of the quadratic model
    cdef pack scale  # the inverse Hessian is scale diag(ease) where the memory says nothing
    cdef pack radius
    cdef real first_radius

    def __cinit__(self, Objective objective not None, real first_radius):
        self.objective, self.first_radius, self.memory = objective, first_radius, Scratch()

    cdef int reset(self) except -1 nogil:
        """Forget all runs, and fit the objective as it is now."""
        cdef Py_ssize_t n = self.objective.s.dim, i
        cdef Py_ssize_t rows = self.objective.s.n_freq * self.objective.s.depth
        rows = rows * self.objective.s.width // n
        self.n, self.newest = n, 0
        self.n_kept = min(max(rows // ROWS_PER_MEMORY, <int>LEAST_MEMORY), <int>MOST_MEMORY)
        self.memory.release()
        self.point = self.memory.packs((5 + 2 * self.n_kept) * n)
        self.gradient, self.direction = self.point + n, self.point + 2 * n
        self.trial, self.trial_gradient = self.point + 3 * n, self.point + 4 * n
        self.steps, self.changes = self.point + 5 * n, self.point + (5 + self.n_kept) * n
        self.ease = self.memory.packs(n)
        for i in range(n):
            self.ease[i] = splat(1)
        clear(self.inverse_curvature, MOST_MEMORY)
        return 0

    cdef void place(self, int lane, const real* start) noexcept nogil:
        """Begin a run at `start` (n,). Its first step is of length zero, and evaluates it."""
        cdef Py_ssize_t i
        write_lane(self.point, lane, start, self.n)
        for i in range(self.n):
            lanes(self.direction + i)[lane] = 0
        lanes(&self.gain)[lane] = -INFINITY

    cdef int step(self, int busy) except -1 nogil:
        """Advance by one evaluation in each lane whose bit is set in `busy`."""
        cdef Py_ssize_t i, n = self.n
        cdef pack trial_gain = splat(0)
        # 1. Move along the direction, and back onto the sphere.
        for i in range(n):
            self.trial[i] = self.point[i] + self.direction[i]
        rescale(self.trial, splat(1) / pack_sqrt(dot(self.trial, self.trial, n)), n)
        # 2. Evaluate the gain and its gradient there.
        self.objective.evaluate(self.trial, busy, &trial_gain, self.trial_gradient, self.ease)
        # 3. Accept or reject the step, and update the curvature and the radius.
        self.update(trial_gain)
        # 4. Choose the next direction.
        self.choose_direction()
        return 0

    cdef void update(self, pack trial_gain) noexcept nogil:
        """Remember the step just tried, and take it unless it lost more than rounding error."""
        cdef Py_ssize_t i, n = self.n
        self.newest = (self.newest + 1) % self.n_kept
        cdef pack* s = self.steps + self.newest * n
        cdef pack* y = self.changes + self.newest * n
        cdef pack cutoff = self.gain * splat(1 - NOISE) - splat(NOISE * SMALL_GAIN)
        for i in range(n):
            s[i] = self.trial[i] - self.point[i]
            y[i] = self.gradient[i] - self.trial_gradient[i]
            self.point[i] = if_less(trial_gain, cutoff, self.point[i], self.trial[i])
            self.gradient[i] = if_less(trial_gain, cutoff, self.gradient[i], self.trial_gradient[i])

        # A new run has made no real step: it gets the first radius, and learns nothing.
        cdef pack zero = splat(0), length = pack_sqrt(dot(s, s, n)), longest = splat(MAX_RADIUS)
        cdef pack curvature = if_less(self.gain, splat(-1), zero, dot(s, y, n))
        cdef pack radius = if_less(trial_gain, cutoff, splat(0.5), splat(3)) * length
        radius = if_less(radius, longest, radius, longest)
        self.radius = if_less(self.gain, splat(-1), splat(self.first_radius), radius)
        self.gain = if_less(trial_gain, cutoff, self.gain, trial_gain)

        # Where the gain does not curve down, forget the model and go straight uphill.
        cdef pack flat = splat(EPSILON * EPSILON)
        cdef pack steepness = zero, change = zero, uphill
        for i in range(n):
            uphill = self.ease[i] * self.gradient[i]
            steepness, change = steepness + uphill * uphill, change + self.ease[i] * y[i] * y[i]
        steepness = pack_sqrt(steepness) + splat(EPSILON)
        self.scale = if_less(flat, curvature, curvature / change, self.radius / steepness)
        self.inverse_curvature[self.newest] = splat(1) / curvature
        for i in range(self.n_kept):
            self.inverse_curvature[i] = if_less(flat, curvature, self.inverse_curvature[i], zero)

    cdef void choose_direction(self) noexcept nogil:
        """direction = H gradient, by the two-loop recursion, made tangent and cut to the radius."""
        cdef Py_ssize_t n = self.n, age, slot, i
        cdef pack* d = self.direction
        cdef pack[MOST_MEMORY] alpha, inverse
        cdef Vector[MOST_MEMORY + 1] s, y  # by age; each sweep also takes the next product
        for age in range(self.n_kept):
            slot = self.newest - age + (self.n_kept if age > self.newest else 0)
            s[age], y[age] = self.steps + slot * n, self.changes + slot * n
            inverse[age] = self.inverse_curvature[slot]
        s[self.n_kept] = d
        memcpy(d, self.gradient, n * sizeof(pack))
        cdef pack product = dot(s[0], d, n), length
        for age in range(self.n_kept):
            alpha[age] = inverse[age] * product
            product = add_then_dot(d, -alpha[age], y[age], s[age + 1], n)
        for i in range(n):
            d[i] *= self.scale * self.ease[i]
        product = dot(y[self.n_kept - 1], d, n)
        for age in range(self.n_kept - 1, -1, -1):
            product = alpha[age] - inverse[age] * product
            product = add_then_dot(d, product, s[age], y[age - 1] if age else self.point, n)
        self.expected_rise = splat(0.5) * add_then_dot(d, -product, self.point, self.gradient, n)
        length = pack_sqrt(dot(d, d, n))
        rescale(d, if_less(self.radius, length, self.radius / length, splat(1)), n)
