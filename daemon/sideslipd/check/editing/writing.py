"""`check --write`: puts the changes into the config file, and keeps a copy of the old one."""

import codecs
import contextlib
import itertools
import math
import os
import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import yaml

from sideslipd.check.editing.changes import Changes, entry
from sideslipd.config.document import as_document
from sideslipd.config.load import load_config
from sideslipd.config.schema import Config
from sideslipd.config.values import Number
from sideslipd.config.yaml_text import YamlText
from sideslipd.errors import ConfigError, InputError, SideslipdError
from sideslipd.recordings import create
from sideslipd.text import sniff_encoding

CORRECTABLE = {"gain": 1.0, "offset": 0.0, "delay": 0.0}  # a sensor's keys, with their defaults
BY_HAND = "Nothing is written: put the lines above in by hand."
_PADDED = re.compile("(\ufeff*)(.*?)([\0\x1a]*)", re.DOTALL)  # as the config's reader allows


def require_writable(path: Path) -> None:
    """Before the drive, so that it is not made in vain."""
    if not path.is_file():
        raise InputError(f"--write needs a config that is an ordinary file, and {path} is not one.")
    if not all(os.access(each, os.W_OK) for each in (path, path.parent, path.resolve().parent)):
        raise InputError(f"--write may not change {path} or its folder. Use sudo, or check a copy of it.")


def write_changes(config: Config, changes: Changes) -> Path:
    """Returns the copy of the old file. On an error, the config stays as it was."""
    path = config.path
    try:
        old, status = path.read_bytes(), path.stat()
        if load_config(path) != config:
            raise SideslipdError(f"{path} has changed since the check began. {BY_HAND}")
        new = _edited(old, config, changes)
        copy = _keep_copy(path, old)
        with create(path) as file:
            file.write(new)
        for each in (path, copy):
            with contextlib.suppress(PermissionError):  # After sudo, the service's user must still read it.
                os.chown(each, status.st_uid, status.st_gid)
    except OSError as error:
        raise SideslipdError(f"cannot write beside {path}: {error.strerror}. {BY_HAND}") from None
    return copy


def _edited(old: bytes, config: Config, changes: Changes) -> bytes:
    codec, errors = _codec(old)
    try:
        padded = _PADDED.fullmatch(old.decode(codec, errors))
        assert padded
        document = YamlText(padded[2])
        _edit(document, config, changes)
        new = (padded[1] + document.text + padded[3]).encode(codec, errors)
        if _means(new, config, changes):
            return new
    except (yaml.YAMLError, ConfigError, UnicodeError):
        pass
    raise SideslipdError(f"{config.path} cannot be edited without changing what else it means. {BY_HAND}")


def _codec(raw: bytes) -> tuple[str, str]:
    """One that gives the same bytes back, a byte-order mark included."""
    name = sniff_encoding(raw)
    if name in ("utf-16", "utf-32"):
        name += "-le" if raw.startswith(codecs.BOM_UTF16_LE) else "-be"
    return (name, "surrogatepass") if name.startswith(("utf-16", "utf-32")) else ("utf-8", "surrogateescape")


def _edit(document: YamlText, config: Config, changes: Changes) -> None:
    for dotted, value in changes.parameters.items():
        document.set(tuple(dotted.split(".")), value)
    for one, other in changes.swaps:
        for sensor in {one, other} - config.sensors.keys():  # a table's column, which goes by its own name
            document.set(("sensors", sensor.key), sensor.key)
        document.swap(("sensors", one.key), ("sensors", other.key))

    wanted = {**config.sensors, **changes.sensors}
    # Through an anchor, one sensor's correction reaches others, which are then set back.
    for sensor, mapping in [*wanted.items()] * 2:
        path = ("sensors", sensor.key)
        if document.get(path) is None:
            document.set(path, entry(mapping))
        for key, default in CORRECTABLE.items():
            if _number(document.get((*path, key)), default) != getattr(mapping, key):
                if not isinstance(document.get(path), dict):
                    document.nest(path, "signal")
                document.set((*path, key), getattr(mapping, key))


def _number(written: str | None, default: float) -> float:
    return default if written is None else Number(-math.inf, math.inf)(as_document(written))


def _means(new: bytes, config: Config, changes: Changes) -> bool:
    """Whether it is the old config with these changes, and no others."""
    with tempfile.NamedTemporaryFile(dir=config.path.parent.resolve(), prefix=".sideslipd-") as file:
        file.write(new)
        file.flush()
        # The paths in a config start with its folder as that was typed, so this must be spelled alike.
        found = load_config(config.path.with_name(Path(file.name).name))
    wanted = replace(config, path=found.path, sensors={**config.sensors, **changes.sensors})
    for dotted, value in changes.parameters.items():
        section, key = dotted.split(".")
        wanted = replace(wanted, **{section: replace(getattr(wanted, section), **{key: value})})
    return found == wanted


def _keep_copy(path: Path, old: bytes) -> Path:
    """Under a name that is not taken, so that no earlier copy is lost."""
    names = (path.with_name(f"{path.name}.bak{number or ''}") for number in itertools.count())
    copy = next(name for name in names if not os.path.lexists(name))
    with create(copy) as file:
        file.write(old)
    shutil.copymode(path, copy)
    return copy
