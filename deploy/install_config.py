"""For install.sh: checks that `run` takes a config, and copies it and its DBC files into one folder.
It prints the SocketCAN interfaces that the config uses.

Usage: install_config.py CONFIG FOLDER [OPTIONS_FILE]
"""

import argparse
import re
import sys
from pathlib import Path

from sideslipd.cli import run
from sideslipd.cli.exit_status import run_command
from sideslipd.config.schema import Config
from sideslipd.config.yaml_text import YamlText
from sideslipd.service.setup import load_setup
from sideslipd.service.state import write_atomically
from sideslipd.terminal import warn
from sideslipd.text import decode_text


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
    document, key = YamlText(decode_text(source.read_bytes(), str(source))), ("bus", "dbc")
    document.set(key, names if isinstance(document.get(key), list) else names[0])
    install(folder / "car.yaml", document.text.encode())


def service_options(files: list[Path]) -> list[str]:
    """The arguments that the unit adds to `run`, from its environment file."""
    text = "".join(file.read_text("utf-8", "replace") for file in files if file.exists())
    values = re.findall(r"(?m)^\s*SIDESLIPD_OPTIONS=(.*)", text.replace("\\\n", ""))
    return re.sub("[\"']", "", values[-1]).split() if values else []


def main() -> int:
    parser = argparse.ArgumentParser()
    run.add_arguments(parser)
    options = service_options([Path(name) for name in sys.argv[3:]])
    arguments, _ = parser.parse_known_args([*options, "--config", sys.argv[1]])
    setup = load_setup(arguments.config, arguments.channel, arguments.listen_only)
    for warning in setup.driver.warnings:
        warn(warning)
    install_config(setup.config, Path(sys.argv[2]))
    if setup.config.bus.interface == "socketcan":
        print(*sorted({*setup.inputs, setup.output}), sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(run_command(main))
