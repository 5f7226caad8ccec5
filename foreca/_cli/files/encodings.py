"""Decode a file's bytes to text.

A file is taken as UTF-16 if it has the zero bytes of that, and otherwise as UTF-8. If that fails,
charset-normalizer looks for a byte-order mark, and then for a Windows code page.

Two rules are written out here, because each library that was tried misreads files that they read.
A table is mostly digits, and its few words are too little for the statistics of a language.

- Western against Central European code pages. Of 337 small generated tables in nine code pages,
  this module reads 272 correctly. Of those, charset-normalizer 3.5 alone misreads 97, cchardet 3.2
  misreads 77, chardetng-py 0.3 misreads 35 and chardet 7.7 misreads 34, each in the best of the
  calls tried. The last two read more of the 337 in all, but lose Western words such as Liège.
- UTF-16 without a mark. charset-normalizer misreads it if it is padded with zeros or has control
  codes in its header, chardet misreads 30 of 148 plain tables, and the other two misread all.
"""

import math
import re

from ..._optional import import_extra
from ..._report.codes import Code
from ..._report.diagnostics import Diagnostic, warn

_UTF16_SAMPLE_SIZE = 2000  # bytes, in which the zeros are counted
_WORD_SAMPLE_SIZE = 100_000  # bytes, from which the words are taken
_MIN_WORD_BYTES = 4  # fewer are no evidence of another script

_WESTERN = "cp1252"
_CENTRAL_EUROPEAN = "cp1250"
_CODE_PAGES = [
    _WESTERN,
    _CENTRAL_EUROPEAN,
    "cp1251",  # Cyrillic
    "cp1253",  # Greek
    "cp1255",  # Hebrew
    "cp1256",  # Arabic
    "cp932",  # Japanese
    "gbk",  # Chinese
    "cp949",  # Korean
]
# The letters beyond ASCII of each language.
_CENTRAL_ALPHABETS = (
    "ąćęłńóśźż",  # Polish
    "áčďéěíňóřšťúůýž",  # Czech
    "áäčďéíĺľňóôŕšťúýž",  # Slovak
    "áéíóöőúüű",  # Hungarian
    "ăâîşţ",  # Romanian
    "čćđšž",  # Croatian and Slovene
)
# What Central European words look like if they are decoded as cp1252, and Western words do not.
# Each comment names the letters that were meant.
_NOT_WESTERN = re.compile(
    r"""
      [\ufffd¯¾¼¥]                          # ť Ť Ź, which cp1252 lacks; and Ż ľ Ľ Ą
    | \w[¹¿Ÿ]                               # ą ż ź after a letter
    | [a-z]³\w | [a-z]{3}³                  # ł, but not m³
    | £[a-zà-ÿ]{2}                          # Ł
    | [ºª][a-z]{2} | [a-z]{3}º              # ş Ş, but not Nº
    | \wþ                                   # ţ
    | [ìòù]\w                               # ě ň ů, but not the last letter of più
    | ñ([^aeiouáéíóú]|$)                    # ń, but not España
    | õ[^e]                                 # ő, but not Camões
    | œ[^uiníd] | \bŒ[^u]                   # ś Ś, but not œuvre
    | ø[aeiíáìý]                            # ř
    | \bÈ[a-zí]{2}                          # Č
    | [^\W\d]iæ\b | æ\b                     # ć at the end of a word
    | è[aeiouíáý] | [aeiouíá]è[nk]          # č, but not Liège
    | [^nmçhz]ã\b | ã[^oes\W]               # ă, but not São
    | ûs                                    # ű
    | ê[^tnsmlcv\W]                         # ę, but not forêt
    """,
    re.VERBOSE,
)
_WORD_SEPARATORS = re.compile(rb'[\s,;"]+')


def decode_text(raw: bytes, encoding: str | None) -> str:
    """Decode a file, in the `encoding` that the user named, or else in the one that it seems in."""
    if not encoding:
        encoding = _detect_utf16(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"the file is not valid {encoding} text ({error})") from None
        text = _decode_other_than_utf8(raw)

    # Drop byte-order marks, and from the end DOS's end-of-file mark and any padding.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("this is not a text table, nor an .xlsx, .npy, ARFF or Parquet file")
    return text


def _detect_utf16(raw: bytes) -> str | None:
    """Return the codec of a file in UTF-16, in which one of the two bytes of a digit is zero."""
    sample = raw[:_UTF16_SAMPLE_SIZE]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    half_of_characters = len(sample) / 4
    # Most characters must have a zero on one side, and under an eighth on the other.
    if max(even_zeros, odd_zeros) > half_of_characters > 4 * min(even_zeros, odd_zeros):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _decode_other_than_utf8(raw: bytes) -> str:
    """Decode a file by its byte-order mark, or else in a guessed code page, with a warning."""
    detector = import_extra("charset_normalizer", "cli")
    # These two match only after their marks. No threshold is set on how messy the text may look.
    marked = detector.from_bytes(raw, cp_isolation=["utf_16", "utf_32"], threshold=math.inf).best()
    if marked is not None:
        return str(marked)

    words = _find_non_ascii_words(raw)
    code_page = _guess_code_page(words)
    advice = _suggest_other_code_page(words, code_page)
    message = f"the file is not UTF-8, and was read as {code_page}; {advice}"
    warn(Diagnostic(Code.GUESSED_ENCODING, message), UserWarning)
    return raw.decode(code_page, errors="replace")


def _find_non_ascii_words(raw: bytes) -> bytes:
    """Return the words that are not ASCII, with spaces between. Digits would drown the evidence."""
    words = _WORD_SEPARATORS.split(raw[:_WORD_SAMPLE_SIZE])
    return b" ".join(word for word in words if not word.isascii())


def _guess_code_page(words: bytes) -> str:
    """Return the Windows code page that some words are most likely in."""
    if _could_be_central(words) and _NOT_WESTERN.search(words.decode(_WESTERN, "replace")):
        return _CENTRAL_EUROPEAN

    detector = import_extra("charset_normalizer", "cli")
    matches = detector.from_bytes(words, cp_isolation=_CODE_PAGES, threshold=1.0)
    if not matches:
        return _WESTERN
    # Latin script is mostly ASCII letters. For that, the commonest code page is the best bet.
    n_beyond_ascii = sum(byte > 127 for byte in words)
    seems_latin = n_beyond_ascii <= len(words) / 2 or len(words) < _MIN_WORD_BYTES
    if seems_latin and any(_WESTERN in match.could_be_from_charset for match in matches):
        return _WESTERN
    return str(matches.best().encoding)


def _could_be_central(words: bytes) -> bool:
    """Tell whether the words, read as cp1250, keep to the alphabet of one language."""
    text = words.decode(_CENTRAL_EUROPEAN, "replace").lower()
    if re.search("[a-z]", text) is None:
        return False
    letters = {letter for letter in text if letter.isalpha() and not letter.isascii()}
    return any(letters <= set(alphabet) for alphabet in _CENTRAL_ALPHABETS)


def _suggest_other_code_page(words: bytes, code_page: str) -> str:
    """Say what to do if the guess is wrong, with a word to judge it by if there is one."""
    if code_page == _WESTERN and _could_be_central(words):
        for word in words.split():
            western = word.decode(_WESTERN, "replace")
            central = word.decode(_CENTRAL_EUROPEAN, "replace")
            if western != central:
                return f"if {western!r} should be {central!r}, pass --encoding {_CENTRAL_EUROPEAN}"
    return "if names look wrong, pass --encoding"
