"""The catalogue of findings. Code that reacts to a finding goes by these, and never by its text."""

from enum import StrEnum, auto


class Code(StrEnum):
    """What a `Diagnostic` is about."""

    # Options.
    INVALID_OPTION = auto()
    INCOMPATIBLE_OPTIONS = auto()
    UNUSED_WEIGHTS = auto()
    NARROW_BAND = auto()
    TOO_FEW_SURROGATES = auto()

    # What the user has declared of the data, and what had to be guessed instead.
    WRONG_DECLARATION = auto()
    REPEATED_KEYS = auto()
    GUESSED_ROLE = auto()

    # The size and the orientation of the table.
    TOO_FEW_ROWS = auto()
    SINGLE_SERIES = auto()
    TIME_ON_WRONG_AXIS = auto()
    FEW_ROWS_PER_SERIES = auto()

    # The times of the rows.
    UNREADABLE_TIMES = auto()
    UNEVEN_TIMES = auto()
    UNSORTED_TIMES = auto()
    DUPLICATE_TIMES = auto()
    ABSENT_TIMES = auto()
    DAYLIGHT_SAVING = auto()
    LONG_TABLE = auto()
    TIME_AMONG_SERIES = auto()

    # Missing values.
    MISSING_VALUES = auto()
    MISSING_VALUE_CODE = auto()
    EMPTY_SERIES = auto()
    SPARSE_SERIES = auto()
    ROWS_OMITTED = auto()
    RECURRING_GAPS = auto()
    OVERLAPPING_TRIALS = auto()
    SHIFTED_COPIES = auto()
    SHORT_STRETCHES = auto()
    MUCH_IMPUTED = auto()
    SERIES_MOSTLY_IMPUTED = auto()

    # Other faults of the values.
    INFINITE_VALUE = auto()
    NO_LOGARITHM = auto()
    CONSTANT_SERIES = auto()
    COLLINEAR_SERIES = auto()
    COLLINEAR_BUT_FOR_ROUNDING = auto()
    VARIANCE_HIDDEN_BY_TAPER = auto()
    FILTERED_SERIES = auto()

    # Results.
    NOT_CONVERGED = auto()
    SHIFTED_COMPONENT = auto()
    NOT_TESTED = auto()
    ONLY_NOT_WHITE = auto()
    NOTHING_FORECASTABLE = auto()
    TREND = auto()
    OVERDIFFERENCED = auto()
    STEP_SKIPPED = auto()
    FAILED_REFITS = auto()
    WARNINGS_IN_REFITS = auto()
    NEW_STREAM = auto()
    TABLE_SHORTENED = auto()

    # Files that the command reads.
    GUESSED_ENCODING = auto()
    GUESSED_HEADER = auto()
    SKIPPED_LINES = auto()
    COLUMN_SET_ASIDE = auto()
