"""Failures that a user can put right. Each is shown as one line, with no traceback."""

from pathlib import Path


class LsafireError(Exception):
    """The message names the cause and the remedy."""


class InputError(LsafireError):
    """A file cannot be used. Reads as "<path> <cause>. <remedy>."."""

    def __init__(self, path: Path | str, cause: str, remedy: str) -> None:
        super().__init__(path, cause, remedy)
        self.path = path
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return " ".join(f"{self.path} {self.cause}. {self.remedy}.".splitlines())


class DatabaseError(LsafireError):
    """The database cannot be reached or used."""


class SettingsError(LsafireError):
    """The settings file or an environment variable is wrong."""


class QueryTimeoutError(DatabaseError):
    """A query ran past its time limit."""


class MissingFeatureError(DatabaseError):
    """The database was built without something. Clients may be shown the message."""


class QueryArithmeticError(DatabaseError):
    """A client's filter calculates a number that cannot exist."""


class SourceError(LsafireError):
    """A data service did not give what it was asked for. The message holds no secret."""
