"""A fast parser of the numbers in a table of text, for the command.

Needs: no other .pxi.
Used by: the Python of `foreca._cli`.
"""

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport INFINITY, fabs, fma
from libc.stdint cimport int64_t

cdef enum:
    CELL_SEPARATOR = 0x1f    # ASCII's unit separator
    MAX_NUMBER_LENGTH = 63   # characters
    MAX_DECIMAL_PLACES = 22  # 1e22 is the last power of ten that a double holds exactly

cdef const int64_t SMALLEST_OF_18_DIGITS = 100000000000000000  # a 19th digit could overflow


def parse_numbers(list lines not None, Py_ssize_t n_columns, char decimal_mark):
    """Parse the first `n_columns` cells of each line.

    In: lines of text, with CELL_SEPARATOR between their cells.
    Returns the numbers, (n_columns, lines); and for each column, a list of the texts of the cells
    that are left to Python. Those are all cells but empty ones and plain numbers. In the array
    they are infinite, and an empty cell is NaN.
    """
    result = np.full((n_columns, len(lines)), np.nan)
    unparsed = [[] for _ in range(n_columns)]
    cdef double[:, ::1] out = result
    cdef const char* text
    cdef Py_ssize_t line_length, row, column, cell_end, start, stop
    for row in range(len(lines)):
        text = PyUnicode_AsUTF8AndSize(lines[row], &line_length)
        cell_end = -1
        for column in range(n_columns):
            start = cell_end + 1
            cell_end = start
            while cell_end < line_length and text[cell_end] != CELL_SEPARATOR:
                cell_end += 1

            # Trim the spaces around the cell.
            stop = cell_end
            while start < stop and text[start] == b" ":
                start += 1
            while start < stop and text[stop - 1] == b" ":
                stop -= 1

            if start < stop:
                out[column, row] = parse_cell(text + start, stop - start, decimal_mark)
                if fabs(out[column, row]) == INFINITY:
                    unparsed[column].append(text[start:stop].decode("utf-8").strip())
    return result, unparsed


cdef double parse_cell(const char* cell, Py_ssize_t length, char decimal_mark) except? -1:
    """Return the number in a cell, or infinity if it holds none.

    Most numbers are an integer of up to 18 digits over a power of ten. This is the fast path for
    those, and it hands all others to `parse_with_python`.
    """
    cdef int64_t digits = 0
    cdef double divisor = 0  # stays zero until the decimal mark
    cdef Py_ssize_t sign_length = 1 if cell[0] in b"+-" else 0
    cdef Py_ssize_t i
    for i in range(sign_length, length):
        if b"0" <= cell[i] <= b"9" and digits < SMALLEST_OF_18_DIGITS and i < MAX_DECIMAL_PLACES:
            digits = 10 * digits + (cell[i] - c"0")
            divisor = 10 * divisor
        elif cell[i] == decimal_mark and divisor == 0 and length > sign_length + 1:
            divisor = 1
        else:
            return parse_with_python(cell, length, decimal_mark)
    if length == sign_length:
        return INFINITY

    # Beyond 2^53 the digits are rounded before the division, so the remainder corrects it.
    divisor = max(divisor, 1)
    cdef double rounded = digits
    cdef double value = rounded / divisor
    cdef double remainder = fma(-value, divisor, rounded) + (digits - <int64_t>rounded)
    value += remainder / divisor
    return -value if cell[0] == b"-" else value


cdef double parse_with_python(const char* cell, Py_ssize_t length, char decimal_mark) except? -1:
    """Return the number in a cell, or infinity, by Python's parser. It is several times slower."""
    cdef char[MAX_NUMBER_LENGTH + 1] text
    cdef char character
    cdef Py_ssize_t i
    if length > MAX_NUMBER_LENGTH:
        return INFINITY
    for i in range(length):
        character = cell[i]
        if not (b"0" <= character <= b"9" or character == decimal_mark or character in b"+-eE"):
            return INFINITY
        text[i] = b"." if character == decimal_mark else character
    text[length] = 0

    # The parser would raise an error if the text did not at least begin with a number.
    cdef Py_ssize_t first_digit = 0
    if text[first_digit] in b"+-":
        first_digit += 1
    if text[first_digit] == b".":
        first_digit += 1
    if not b"0" <= text[first_digit] <= b"9":
        return INFINITY

    cdef char* parsed_end
    cdef double value = PyOS_string_to_double(text, &parsed_end, NULL)
    return value if parsed_end == text + length else INFINITY
