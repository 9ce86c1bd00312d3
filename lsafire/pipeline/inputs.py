"""Turns the paths that a user names into files."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from lsafire.errors import InputError
from lsafire.formats.identify import is_delivery_note


def list_files(paths: Iterable[Path]) -> tuple[list[Path], list[InputError]]:
    """Each file once, with folders searched to any depth.

    Hidden files in folders are left out, and so are a download's notes, unless there is no more.
    """
    names, errors = list_names(paths)
    files = list(map(Path, names))
    return [each for each in files if not is_delivery_note(each.name)] or files, errors


def list_names(
    paths: Iterable[Path], *, may_be_empty: bool = False
) -> tuple[list[str], list[InputError]]:
    """As text, for the watcher: to make a `Path` costs more than to look at its file."""
    files: dict[str, str] = {}
    errors: list[InputError] = []
    for path in paths:
        found = list(_under(path, set(), errors))
        if not (found or may_be_empty) and not any(error.path == path for error in errors):
            errors.append(InputError(path, "holds no files", "Name the folder that has the data"))
        for real, file in found:
            files.setdefault(real, file)
    return list(files.values()), errors


def _under(path: Path, visited: set[str], errors: list[InputError]) -> Iterator[tuple[str, str]]:
    """Each file's real name, with links resolved, and its path."""
    try:
        real = os.path.realpath(path)
        if path.is_dir():
            if real not in visited:  # links can form a loop
                visited.add(real)
                for entry in sorted(os.scandir(path), key=lambda entry: entry.name):
                    if entry.name.startswith("."):
                        continue
                    # The watcher lists thousands of files at each look: ask little of each.
                    if entry.is_file(follow_symlinks=False) and os.access(entry, os.R_OK):
                        yield f"{real}/{entry.name}", entry.path
                    else:
                        yield from _under(path / entry.name, visited, errors)
        elif not path.exists():
            errors.append(InputError(path, "does not exist", "Check the path"))
        elif not path.is_file():
            errors.append(InputError(path, "is a pipe or a device", "Save the data to a file"))
        elif not os.access(path, os.R_OK):
            errors.append(InputError(path, "may not be read", "Check its permissions"))
        else:
            yield real, str(path)
    except OSError as error:
        errors.append(InputError(path, f"cannot be read ({error.strerror})", "Check the path"))
