"""The error that bad input raises, and the warning that a doubtful result carries."""

from typing import Self


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class Caution(str):
    """A warning: a sentence with a `kind`, which stays the same when the wording changes."""

    kind: str

    def __new__(cls, kind: str, text: str) -> Self:
        caution = super().__new__(cls, text)
        caution.kind = kind
        return caution

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.kind, self.text)

    @property
    def text(self) -> str:
        return str(self)
