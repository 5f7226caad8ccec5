"""The older way to word a finding, for the modules that do not use `Diagnostic` yet."""

from collections.abc import Container, Sequence
from typing import Self

from ._report import diagnostics
from ._report.codes import Code
from ._report.diagnostics import DataWarning, Diagnostic, Remedy, describe_option, flag_for

Words = Remedy
Cures = Sequence[Remedy]
Listener = diagnostics.WarningCollector
flag = flag_for


class Message(str):
    parts: list[Remedy]
    as_lines: bool

    def __new__(cls, *parts: str | Remedy, as_lines: bool = False) -> Self:
        words = [part if isinstance(part, Remedy) else Remedy(part, part) for part in parts]
        self = super().__new__(cls, _joined([one.library for one in words], as_lines))
        self.parts, self.as_lines = words, as_lines
        return self

    def for_shell(self, given: Container[str] = ()) -> str:
        return _joined([one.command for one in self.parts if one.flags not in given], self.as_lines)


def _joined(sentences: list[str], as_lines: bool) -> str:
    sentences = list(filter(None, sentences))
    return "\n".join(f"{one}." for one in sentences) if as_lines else ". ".join(sentences)


def passing(purpose: str = "", **options: object) -> Remedy:
    return diagnostics.suggest_option(*options.popitem(), purpose)


def about(keyword: str, rest: str, value: object = None) -> Remedy:
    return Remedy(*(x.replace(" \0", "") for x in describe_option(keyword, "\0" + rest, value)))


def warn_of_data(*parts: str | Remedy) -> None:
    warn(Message(*parts), DataWarning)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    parts = message.parts if isinstance(message, Message) else [message]
    diagnostics.warn(Diagnostic(Code.INVALID_OPTION, "", parts), category)
