"""argparse takes any unambiguous abbreviation, so a new option can break a released command line."""

import argparse
import importlib

import pytest

FIRST_RELEASE = {
    "check": "--config --live",
    "dbc": "--config",
    "demo": "--fast",
    "init": "--dbc --log",
    "monitor": "--config --channel --seconds",
    "replay": "--config --out --plot --state",
    "run": "--config --channel --listen-only --record --record-size",
}
SECOND_RELEASE = {
    "check": "--config --live --write",
    "replay": "--config --out --plot --state --reference --from --to --save-state",
}
REQUIRED = {"check": "--config c", "init": "--dbc d", "replay": "log --config c", "run": "--config c"}
FLAGS = ("--fast", "--listen-only", "--write")


@pytest.mark.parametrize(("command", "options"), [*FIRST_RELEASE.items(), *SECOND_RELEASE.items()])
def test_each_released_abbreviation_keeps_its_meaning(command, options):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"sideslipd.cli.{command}").add_arguments(parser)

    def parse(word, option):
        return parser.parse_args([*REQUIRED.get(command, "").split(), word, *["7"] * (option not in FLAGS)])

    for option in options.split():
        for short in (option[:end] for end in range(3, len(option))):
            if sum(other.startswith(short) for other in options.split()) == 1:
                assert parse(short, option) == parse(option, option)
