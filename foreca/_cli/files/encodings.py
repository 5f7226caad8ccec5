"""From a file's bytes to its text."""

import codecs
import re

from ..._messages import warn
from ..._optional import import_extra

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
# Polish, Czech, Slovak, Hungarian, Romanian, Croatian and Slovene.
_CENTRAL_ALPHABETS = "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž"
# What Central European words look like in cp1252, and Western words do not.
_NOT_WESTERN = re.compile(
    r"[\ufffd¯¾¼¥]|\w[¹¿Ÿ]|[a-z]³\w|[a-z]{3}³|£[a-zà-ÿ]{2}|[ºª][a-z]{2}|[a-z]{3}º|\wþ|[ìòù]\w|"
    r"ñ([^aeiouáéíóú]|$)|õ[^e]|œ[^uiníd]|\bŒ[^u]|ø[aeiíáìý]|\bÈ[a-zí]{2}|[^\W\d]iæ\b|æ\b|"
    r"è[aeiouíáý]|[aeiouíá]è[nk]|[^nmçhz]ã\b|ã[^oes\W]|ûs|ê[^tnsmlcv\W]"
)


def decoded(raw: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"the file is not valid {encoding} text ({error})") from None
        guess = _code_page(raw)
        warn(f"the file is not UTF-8, and was read as {guess}; {_other_reading(raw, guess)}")
        text = raw.decode(guess, errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("this is not a text table, nor an .xlsx, .npy, ARFF or Parquet file")
    return text


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)  # digits in UTF-16 are half zeros
    if max(even, odd) > len(raw[:2000]) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(raw: bytes) -> str:
    words = _foreign_words(raw)
    if _could_be_central(words) and _NOT_WESTERN.search(words.decode("cp1252", "replace")):
        return "cp1250"
    detector = import_extra("charset_normalizer", "cli")
    matches = detector.from_bytes(words, cp_isolation=_CODE_PAGES, threshold=1.0)
    # Western text is mostly ASCII letters; there, the commonest code page is the best bet.
    western = sum(byte > 127 for byte in words) <= len(words) / 2 or len(words) < 4
    if not matches or (western and any("cp1252" in m.could_be_from_charset for m in matches)):
        return "cp1252"
    return str(matches.best().encoding)


def _foreign_words(raw: bytes) -> bytes:
    """Digits would drown the evidence, so only these are judged."""
    return b" ".join(w for w in re.split(rb"[\s,;\"]+", raw[:100_000]) if not w.isascii())


def _could_be_central(words: bytes) -> bool:
    text = words.decode("cp1250", "replace").lower()
    letters = {letter for letter in text if letter.isalpha() and not letter.isascii()}
    is_latin = re.search("[a-z]", text) is not None
    return is_latin and any(letters <= set(alphabet) for alphabet in _CENTRAL_ALPHABETS.split())


def _other_reading(raw: bytes, guess: str) -> str:
    words = _foreign_words(raw)
    if guess == "cp1252" and _could_be_central(words):
        for word in words.split():
            western, central = (word.decode(page, "replace") for page in ("cp1252", "cp1250"))
            if western != central:
                return f"if {western!r} should be {central!r}, pass --encoding cp1250"
    return "if names look wrong, pass --encoding"
