"""Writes the text files that a command's --out names."""

from pathlib import Path

from lsafire.errors import InputError


def write_text(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        cause = f"cannot be written ({error.strerror})"
        raise InputError(path, cause, "Name another file with --out") from None
