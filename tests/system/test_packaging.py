"""Installed outside the checkout, the package has all that the demo needs."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.reference import ROOT

pytestmark = pytest.mark.system  # It needs no guest, but it is slow and uses the package index.

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def as_wheel(folder):
    """Built from the source distribution, so that both are tested."""
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def as_compiled_wheel(folder):
    """As the installer builds it."""
    subprocess.run([ROOT / "deploy" / "compile.sh", sys.executable, folder], check=True)
    return next(folder.glob("*.whl"))


def as_git_url(folder):
    """A repository of the files as they are now, committed or not."""
    for name in ("daemon", "dbc"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "hatch_build.py", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], ["commit", "--message", "Snapshot"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize(
    ("package", "build"), [(as_wheel, "plain"), (as_git_url, "plain"), (as_compiled_wheel, "compiled")]
)
def test_the_demo_runs_from_a_fresh_environment(tmp_path, package, build):
    environment = tmp_path / "environment"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    source = package(tmp_path / "source")
    subprocess.run([*PIP, "--python", environment, "install", "--no-compile", source], check=True)
    shutil.rmtree(tmp_path / "source")

    def sideslipd(*arguments):
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [environment / "bin" / "sideslipd", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True)

    assert f"({build})" in sideslipd("--version")
    demo = sideslipd("demo", "--fast")
    assert "rollover warning" in demo
    assert "RMS error" in demo
