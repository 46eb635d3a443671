import re

import pytest

from sideslipd.cli.main import main
from sideslipd.config.load import load_config
from tests.bus.bench_car import VEHICLE


@pytest.fixture
def init(tmp_path, capsys):
    """Runs the command, and fills in the blanks as a user would."""

    def init(dbc, *options, edit=str, vehicle=VEHICLE):
        assert main(["init", "--dbc", str(dbc), *map(str, options)]) == 0
        printed = capsys.readouterr()
        filled = re.sub(r"(?m)^  (\w+): +#", lambda m: f"  {m[1]}: {vehicle[m[1]]} #", edit(printed.out))
        (tmp_path / "car.yaml").write_text(filled)
        return load_config(tmp_path / "car.yaml"), printed.err

    return init
