"""An objective made of two."""


cdef class Blend(Objective):
    """first_weight first + second_weight second + offset, for objectives of one dimension."""

    cdef Objective first, second
    cdef real first_weight, second_weight, offset

    def __init__(
        self, Objective first not None, real first_weight,
        Objective second not None, real second_weight, real offset,
    ):
        require(first.s.dim == second.s.dim)
        self.s, self.first, self.second, self.offset = first.s, first, second, offset
        self.first_weight, self.second_weight = first_weight, second_weight
        self.memory = Scratch(first.s.dim)
        self.parts = self.memory.take(first.s.dim)

    cdef int evaluate(self, const pack* v, int busy, pack* gain, pack* out) except -1 nogil:
        cdef pack other
        self.first.evaluate(v, busy, gain, out)
        self.second.evaluate(v, busy, &other, self.parts)
        gain[0] = splat(self.first_weight) * gain[0] + splat(self.second_weight) * other
        gain[0] += splat(self.offset)
        rescale(out, splat(self.first_weight), self.s.dim)
        add_multiple(out, splat(self.second_weight), self.parts, self.s.dim)
        return 0
