"""The types of --out, which fail before the work and not after it."""

import os
from pathlib import Path
from typing import Any

import click


class _Writable(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(os.fsdecode(super().convert(value, param, ctx)))
        nearest = next(
            each for each in (path, *path.absolute().parents) if os.access(each, os.F_OK)
        )
        if not os.access(nearest, os.W_OK) or (nearest != path and not nearest.is_dir()):
            self.fail(f"{path} cannot be written. Name a place where you may write.", param, ctx)
        return path


OUT_FOLDER = _Writable(file_okay=False, readable=False)
OUT_FILE = _Writable(dir_okay=False, readable=False)
