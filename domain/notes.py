"""Notes: what the reader of an answer must know, such as a fallback, a skipped row or a doubt."""

import copy
from datetime import date
from functools import cached_property
from typing import Any

from madad.domain.messages import Message, as_data
from madad.domain.numbers import Mask


class Note:
    """`code` names the kind of note for programs, and never changes. The template and its fields are a `Message`.

    `security` is the number of the one security whose lists the note concerns. It is no field: give its id as one.
    """

    def __init__(
        self, code: str, template: str, /, *, day: date | None = None, security: int | None = None, **fields: object
    ) -> None:
        self.code, self.message, self.day, self.security = code, Message(template, **fields), day, security
        self.is_of_the_close = False
        """Whether it bears only on the day's closing level, and not on its weights."""

    @cached_property
    def text(self) -> str:
        return str(self.message)

    def of_the_close(self) -> "Note":
        other = copy.copy(self)
        other.is_of_the_close = True
        return other

    def prefixed(self, words: str) -> "Note":
        """The same note, said of a variant or of another state of knowledge. `words` is a literal."""
        template = f"{words} {self.message.template}"
        return Note(self.code, template, day=self.day, security=self.security, **self.message.fields)

    def as_data(self) -> dict[str, Any]:
        return {"code": self.code, "date": as_data(self.day), "text": self.text, "fields": self.message.as_data()}

    def concerns(self, members: Mask) -> bool:
        return self.security is None or bool(members[self.security])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Note) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __str__(self) -> str:
        return f"{self.day}: {self.text}" if self.day else self.text

    @property
    def _key(self) -> tuple[str, date | None, int | None, bool]:
        return self.text, self.day, self.security, self.is_of_the_close
