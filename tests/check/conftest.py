import pytest
import yaml

from sideslipd.cli.main import main


@pytest.fixture
def command(capsys, recwarn):
    """Runs `check`, and gives the exit status, the output, and the printed config lines."""

    def run(config, *arguments):
        status = main(["check", "--config", str(config), *map(str, arguments)])
        out, err = capsys.readouterr()
        assert not [str(each.message) for each in recwarn if each.category is RuntimeWarning]
        return status, out + err, yaml.safe_load(out.partition("check again:")[2]) or {}

    return run
