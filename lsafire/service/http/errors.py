"""The one way to refuse a request."""

from lsafire.errors import LsafireError

LONGEST_QUOTE = 60


class RequestError(LsafireError):
    """The message names the cause and the remedy. The client gets it as JSON, or as a page."""

    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


def over_limit(what: str, size: int | None, limit: int, setting: str, remedy: str) -> RequestError:
    """Reads as "The polygon's vertices: 12,000 is over the limit of 10,000 (max_vertices). ..."."""
    subject = what if size is None else f"{what}: {size:,}"
    return RequestError(f"{subject} is over the limit of {limit:,} ({setting}). {remedy}.")


def quoted(value: object) -> str:
    """A client's value, quoted and shortened for an error message."""
    text = str(value)
    return repr(text if len(text) <= LONGEST_QUOTE else f"{text[:LONGEST_QUOTE]}...")
