"""What a job tells its caller as it goes. A job is a generator, and bad input does not end it."""

from collections.abc import Iterator
from dataclasses import dataclass

from lsafire.errors import InputError, SourceError


@dataclass(frozen=True)
class Result:
    """Something done. A subclass's fields are its JSON, and its `str` is its line of text."""


@dataclass(frozen=True)
class Notice:
    """Something that the user should know, though nothing failed."""

    text: str


class Remark(Notice):
    """A notice that leaves nothing to try again."""


@dataclass(frozen=True)
class Progress:
    done: int
    total: int


Step = Result | InputError | SourceError | Notice | Progress
Job = Iterator[Step]
