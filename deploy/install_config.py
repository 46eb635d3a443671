"""For install.sh: checks that `run` takes a config, and copies it and its DBC files into one folder.
It prints the SocketCAN interfaces that the config uses.

Usage: install_config.py CONFIG FOLDER
"""

import json
import sys
from pathlib import Path

import yaml

from sideslipd.cli.ending import run_to_an_end
from sideslipd.config.schema import Config
from sideslipd.service.setup import load_setup
from sideslipd.service.state import write_atomically
from sideslipd.text import decode_text


def child(node: yaml.Node, key: str) -> yaml.Node:
    found: yaml.Node = next(value for name, value in node.value if name.value == key)
    return found


def install(path: Path, content: bytes) -> None:
    if path.exists() and path.read_bytes() != content:
        write_atomically(path.with_name(f"{path.name}.old"), path.read_bytes())
    write_atomically(path, content)


def install_config(config: Config, folder: Path) -> None:
    source = config.path
    if source.resolve() == (folder / "car.yaml").resolve():
        return
    folder.mkdir(exist_ok=True)
    names: list[str] = []
    for dbc in config.bus.dbc:
        names.append(f"{len(names) + 1}-{dbc.name}" if dbc.name in names else dbc.name)
        install(folder / names[-1], dbc.read_bytes())

    # Only the paths are replaced, so the comments stay.
    text = decode_text(source.read_bytes(), str(source))
    node = child(child(yaml.compose(text), "bus"), "dbc")
    scalars = node.value if isinstance(node, yaml.SequenceNode) else [node]
    for scalar, name in reversed(list(zip(scalars, names, strict=True))):
        text = text[: scalar.start_mark.index] + json.dumps(name) + text[scalar.end_mark.index :]
    install(folder / "car.yaml", text.encode())


def main() -> int:
    setup = load_setup(Path(sys.argv[1]))
    install_config(setup.config, Path(sys.argv[2]))
    if setup.config.bus.interface == "socketcan":
        print(*sorted({*setup.inputs, setup.output}), sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(run_to_an_end(main))
