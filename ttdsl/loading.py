"""From a file or from text to a model."""

import dataclasses
import os
from pathlib import Path

from ttdsl.errors import Diagnostic, InputError, Span
from ttdsl.files import decode, read_bytes
from ttdsl.formats.registry import FORMATS, importer
from ttdsl.ground.program import ground_text, without_collection
from ttdsl.ir.model import Model


def load(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    instance: str | None = None,
    skip_unsupported: bool = False,
    folder: str | os.PathLike[str] | None = None,
) -> Model:
    """Read a problem in any format, told by its extension.

    `encoding` is for text that is not Unicode, and `instance` picks one from a file of several.
    `skip_unsupported` goes on without what another format says and ttdsl cannot.
    With `folder`, includes and sheets must lie within it.
    """
    file, suffix = str(path), Path(path).suffix.lower()
    if suffix == ".tt":
        within = Path(Path(path).resolve().anchor if folder is None else folder)
        text = decode(read_bytes(path), file, encoding)
        return ground_text(text, file, beside=Path(path).parent, within=within, encoding=encoding)
    name = next((name for name, (suffixes, _) in FORMATS.items() if suffix in suffixes), None)
    if name is None:
        known = ", ".join([".tt", *(suffix for suffixes, _ in FORMATS.values() for suffix in suffixes)])
        raise InputError(f"the extension must be one of {known}", Span(file))
    given = {
        "encoding": encoding,
        "instance": instance,
        "skip_unsupported": "yes" if skip_unsupported else None,
    }
    options = {key: value for key, value in given.items() if value is not None}
    data = read_bytes(path)
    with without_collection():
        translation = importer(name).translate(data, file, options)
    model = ground_text(translation.text, file, origins=translation.lines)
    source = dataclasses.replace(
        model.source,
        format=name,
        original=data,
        options=options,
        left_out=translation.left_out,
        warnings=tuple(Diagnostic(message, Span(file)) for message in translation.warnings),
    )
    return dataclasses.replace(model, source=source)


def loads(text: str, *, name: str = "<text>", folder: str | os.PathLike[str] | None = None) -> Model:
    """Read `.tt` text. It can read no file unless `folder` allows those within one."""
    if not isinstance(text, str):
        raise InputError(f"loads takes text, not {type(text).__name__}")
    within = None if folder is None else Path(folder)
    return ground_text(text, name, beside=within, within=within)
