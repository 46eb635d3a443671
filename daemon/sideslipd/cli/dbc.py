"""`sideslipd dbc`: prints the DBC of the output frames."""

import argparse
import sys
from pathlib import Path

from sideslipd.bus.encode import check_output
from sideslipd.bus.output_dbc import output_dbc
from sideslipd.config.load import load_config
from sideslipd.config.schema import OutputConfig


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="follow this config's `output` section")


def execute(arguments: argparse.Namespace) -> int:
    output = OutputConfig()
    if arguments.config:
        config = load_config(arguments.config)
        check_output(config)
        output = config.output
    sys.stdout.write(output_dbc(output))
    return 0
