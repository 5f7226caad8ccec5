"""Numbers from a table of text."""

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport INFINITY, fma
from libc.stdint cimport int64_t

cdef enum:
    CELL_END = 0x1f  # ASCII's unit separator
    LONGEST_NUMBER = 63
    MOST_PLACES = 22  # 1e22 is the last power of ten that a double holds exactly


def plain_numbers(list lines not None, Py_ssize_t width, char decimal):
    """In: lines of text, with CELL_END between their cells.
    Returns the first `width` cells of each as numbers, (width, lines), with NaN for an empty one.
    A cell that is anything but a plain number is infinite there, and is left to Python: the second
    result lists each column's as text.
    """
    result, others = np.full((width, len(lines)), np.nan), [[] for _ in range(width)]
    cdef double[:, ::1] out = result
    cdef const char* text
    cdef Py_ssize_t size, row, column, start, stop, end
    for row in range(len(lines)):
        text, end = PyUnicode_AsUTF8AndSize(lines[row], &size), -1
        for column in range(width):
            start = end = end + 1
            while end < size and text[end] != CELL_END:
                end += 1
            stop = end
            while start < stop and text[start] == b" ":
                start += 1
            while start < stop and text[stop - 1] == b" ":
                stop -= 1
            if start < stop:
                out[column, row] = plain_number(text + start, stop - start, decimal)
                if fabs(out[column, row]) == INFINITY:
                    others[column].append(text[start:stop].decode("utf-8").strip())
    return result, others


cdef double plain_number(const char* cell, Py_ssize_t size, char decimal) except? -1:
    """Infinite if it is none. Most are a whole number of up to 18 digits over a power of ten."""
    cdef int64_t whole = 0
    cdef double power = 0  # until the decimal mark
    cdef Py_ssize_t i, first = cell[0] in b"+-"
    for i in range(first, size):
        if b"0" <= cell[i] <= b"9" and whole < 100000000000000000LL and i < MOST_PLACES:
            whole, power = 10 * whole + (cell[i] - c"0"), 10 * power
        elif cell[i] == decimal and power == 0 and size > first + 1:
            power = 1
        else:
            return any_number(cell, size, decimal)
    if size == first:
        return INFINITY
    # Beyond 2^53 the digits are rounded before the division, so the remainder corrects it.
    power = max(power, 1)
    cdef double rounded = whole, value = rounded / power
    value += (fma(-value, power, rounded) + (whole - <int64_t>rounded)) / power
    return -value if cell[0] == b"-" else value


cdef double any_number(const char* cell, Py_ssize_t size, char decimal) except? -1:
    """By Python's own parser, which takes several times as long."""
    cdef char[LONGEST_NUMBER + 1] digits
    cdef char* end
    cdef char c
    cdef Py_ssize_t i, first = 0
    if size > LONGEST_NUMBER:
        return INFINITY
    for i in range(size):
        c = cell[i]
        if not (b"0" <= c <= b"9" or c == decimal or c in b"+-eE"):
            return INFINITY
        digits[i] = b"." if c == decimal else c
    digits[size] = 0
    first += digits[first] in b"+-"
    first += digits[first] == b"."
    if not b"0" <= digits[first] <= b"9":
        return INFINITY
    cdef double value = PyOS_string_to_double(digits, &end, NULL)
    return value if end == digits + size else INFINITY
