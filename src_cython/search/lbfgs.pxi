"""Limited-memory BFGS on the unit sphere, with a different run in each lane.

All lanes step together, so there is no line search. Each step is only *proposed*. One that loses
gain is rejected, but it still teaches the model its curvature, and the next one is held to a
shorter trust radius.

Needs: simd/packs.pxi for `Scratch` and `pack` with its operations; search/objective.pxi for
`Objective`; search/tiles.pxi for `Tiles`.
Used by: search/multistart.pxi and search/stopping_rule.pxi.
"""

from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport INFINITY
from libc.string cimport memcpy

cdef enum:
    # The history is the past steps that the model remembers.
    MIN_HISTORY = 3
    MAX_HISTORY = 10
    ROWS_PER_HISTORY = 128  # a remembered step costs about as much as 8 rows of the spectrum

ctypedef pack* PackPointer

cdef real MAX_RADIUS = 1  # the length of a step is the tangent of the angle turned
cdef real EPSILON = FLT_EPSILON if sizeof(real) == 4 else DBL_EPSILON
cdef real GAIN_ROUNDING = 2e-6 if sizeof(real) == 4 else 1e-13  # the relative error of a gain
cdef real SMALL_GAIN = 1.0 / 16  # below this gain, the rounding error stops shrinking

# The next radius is the length of the last step times one of these.
cdef const double RADIUS_AFTER_REJECTION = 0.5
cdef const double RADIUS_AFTER_ACCEPTANCE = 3

cdef const double BELOW_ANY_GAIN = -1  # only the -infinity of a new run is lower


cdef class Lbfgs:
    """Advance LANES runs that maximise an objective of dimension n."""

    cdef Objective objective
    cdef Scratch memory
    cdef Py_ssize_t n, n_history
    cdef Py_ssize_t newest  # the slot of the latest step in the history

    # Each of these is (n,) packs.
    cdef pack* point
    cdef pack* gradient
    cdef pack* direction  # the next step
    cdef pack* proposal   # where that step leads
    cdef pack* proposal_gradient
    cdef pack* preconditioner

    # The history is a ring of `n_history` slots.
    cdef pack* steps           # (n_history, n) packs: the steps s
    cdef pack* gradient_falls  # (n_history, n) packs: the fall y of the gradient over each
    cdef pack[MAX_HISTORY] inverse_curvature  # 1 / s'y; 0 marks an empty slot

    cdef pack gain
    cdef pack expected_rise  # of the gain, from here to the top of the quadratic model
    # Where the history says nothing, the inverse Hessian is scale diag(preconditioner).
    cdef pack scale
    cdef pack radius
    cdef pack step_length  # of `direction`
    cdef real first_radius

    def __cinit__(self, Objective objective not None, real first_radius):
        self.objective = objective
        self.first_radius = first_radius
        self.memory = Scratch()

    cdef int reset(self) except -1 nogil:
        """Forget all runs, and size the arrays for the objective's present dimension."""
        cdef Py_ssize_t n = self.objective.spectrum.dim
        cdef Py_ssize_t n_entries = self.objective.spectrum.n_freq * self.objective.spectrum.depth
        n_entries *= self.objective.spectrum.width
        cdef Py_ssize_t n_rows = n_entries // n
        cdef Py_ssize_t i
        self.n = n
        self.newest = 0
        self.n_history = min(max(n_rows // ROWS_PER_HISTORY, <int>MIN_HISTORY), <int>MAX_HISTORY)

        # One allocation holds five vectors and the history.
        self.memory.release()
        self.point = self.memory.zero_packs((5 + 2 * self.n_history) * n)
        self.gradient = self.point + n
        self.direction = self.gradient + n
        self.proposal = self.direction + n
        self.proposal_gradient = self.proposal + n
        self.steps = self.proposal_gradient + n
        self.gradient_falls = self.steps + self.n_history * n

        self.preconditioner = self.memory.zero_packs(n)
        for i in range(n):
            self.preconditioner[i] = splat(1)
        clear(self.inverse_curvature, MAX_HISTORY)
        return 0

    cdef void begin_run(self, int lane, const real* start) noexcept nogil:
        """Begin a run at start (n,). Its first step has length zero, and evaluates the start."""
        cdef Py_ssize_t i
        write_lane(self.point, lane, start, self.n)
        for i in range(self.n):
            lanes(self.direction + i)[lane] = 0
        lanes(&self.gain)[lane] = -INFINITY

    cdef int step(self, int busy_mask) except -1 nogil:
        """Advance by one evaluation in each lane whose bit is set in `busy_mask`."""
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t i
        cdef pack proposal_gain = splat(0)

        # 1. Move along the direction, and back onto the sphere.
        for i in range(n):
            self.proposal[i] = self.point[i] + self.direction[i]
        cdef pack length = pack_sqrt(dot(self.proposal, self.proposal, n))
        rescale(self.proposal, splat(1) / length, n)

        # 2. Evaluate the gain and its gradient there.
        self.objective.evaluate(
            self.proposal, busy_mask, &proposal_gain, self.proposal_gradient, self.preconditioner
        )

        # 3. Accept or reject the step, and update the curvature and the radius.
        self.update(proposal_gain)

        # 4. Choose the next direction.
        self.choose_direction()
        return 0

    cdef void update(self, pack new_gain) noexcept nogil:
        """Remember the proposed step, and accept it unless it lost more than rounding error."""
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t i
        self.newest = (self.newest + 1) % self.n_history
        cdef pack* s = self.steps + self.newest * n
        cdef pack* y = self.gradient_falls + self.newest * n
        cdef pack cutoff = self.gain * splat(1 - GAIN_ROUNDING) - splat(GAIN_ROUNDING * SMALL_GAIN)
        for i in range(n):
            s[i] = self.proposal[i] - self.point[i]
            y[i] = self.gradient[i] - self.proposal_gradient[i]
            self.point[i] = if_less(new_gain, cutoff, self.point[i], self.proposal[i])
            self.gradient[i] = if_less(
                new_gain, cutoff, self.gradient[i], self.proposal_gradient[i]
            )

        # A new run has made no real step: it gets the first radius, and learns nothing.
        cdef pack zero = splat(0)
        cdef pack length = pack_sqrt(dot(s, s, n))
        cdef pack max_radius = splat(MAX_RADIUS)
        cdef pack curvature = if_less(self.gain, splat(BELOW_ANY_GAIN), zero, dot(s, y, n))
        cdef pack growth = if_less(
            new_gain, cutoff, splat(RADIUS_AFTER_REJECTION), splat(RADIUS_AFTER_ACCEPTANCE)
        )
        cdef pack radius = growth * length
        radius = if_less(radius, max_radius, radius, max_radius)
        self.radius = if_less(self.gain, splat(BELOW_ANY_GAIN), splat(self.first_radius), radius)
        self.gain = if_less(new_gain, cutoff, self.gain, new_gain)

        # The usual scale is s'y / y'Py, for the preconditioner P. But where the gain does not
        # curve down, forget the history and go straight uphill, as far as the radius.
        cdef pack min_curvature = splat(EPSILON * EPSILON)
        cdef pack uphill_squared = zero
        cdef pack fall_squared = zero
        cdef pack uphill
        for i in range(n):
            uphill = self.preconditioner[i] * self.gradient[i]
            uphill_squared += uphill * uphill
            fall_squared += self.preconditioner[i] * y[i] * y[i]
        cdef pack uphill_length = pack_sqrt(uphill_squared) + splat(EPSILON)
        self.scale = if_less(
            min_curvature, curvature, curvature / fall_squared, self.radius / uphill_length
        )
        self.inverse_curvature[self.newest] = splat(1) / curvature
        for i in range(self.n_history):
            self.inverse_curvature[i] = if_less(
                min_curvature, curvature, self.inverse_curvature[i], zero
            )

    cdef void choose_direction(self) noexcept nogil:
        """Set `direction` to the inverse Hessian times the gradient, by the two-loop recursion.

        It is then made tangent to the sphere, and cut to the radius. Each sweep that updates the
        direction also takes the dot product that the next sweep needs.
        """
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t age, slot, i
        cdef pack* direction = self.direction
        cdef pack* next_vector

        # 1. List the history by age, the newest first.
        cdef pack[MAX_HISTORY] alpha, rho
        cdef PackPointer[MAX_HISTORY + 1] s, y
        for age in range(self.n_history):
            slot = self.newest - age + (self.n_history if age > self.newest else 0)
            s[age] = self.steps + slot * n
            y[age] = self.gradient_falls + slot * n
            rho[age] = self.inverse_curvature[slot]
        s[self.n_history] = direction  # for the first loop's last product, which is not used

        # 2. Run the first loop, from the newest step to the oldest.
        memcpy(direction, self.gradient, n * sizeof(pack))
        cdef pack product = dot(s[0], direction, n)
        for age in range(self.n_history):
            alpha[age] = rho[age] * product
            product = add_then_dot(direction, -alpha[age], y[age], s[age + 1], n)

        # 3. Apply the initial inverse Hessian.
        for i in range(n):
            direction[i] *= self.scale * self.preconditioner[i]

        # 4. Run the second loop, back to the newest step. Its last product is with the point.
        cdef pack correction
        product = dot(y[self.n_history - 1], direction, n)
        for age in range(self.n_history - 1, -1, -1):
            correction = alpha[age] - rho[age] * product
            next_vector = y[age - 1] if age else self.point
            product = add_then_dot(direction, correction, s[age], next_vector, n)

        # 5. Remove the part along the point, and cut what is left to the radius.
        product = add_then_dot(direction, -product, self.point, self.gradient, n)
        self.expected_rise = splat(0.5) * product
        cdef pack length = pack_sqrt(dot(direction, direction, n))
        rescale(direction, if_less(self.radius, length, self.radius / length, splat(1)), n)
        self.step_length = if_less(self.radius, length, self.radius, length)

    cdef pack closeness(self, const real* vector) noexcept nogil:
        """Return how close each lane is to a unit vector (n,), or will be after its next step.

        The measure is the squared cosine, and the larger of the two is taken.
        """
        cdef pack cosine = dot_plain(vector, self.point, self.n)
        cdef pack ahead = cosine + dot_plain(vector, self.direction, self.n)
        cdef pack now = cosine * cosine
        # The point has unit length, and the direction is at right angles to it.
        cdef pack then = ahead * ahead / (splat(1) + self.step_length * self.step_length)
        return if_less(now, then, then, now)
