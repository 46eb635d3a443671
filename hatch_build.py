"""Compiles the path of a tick with mypyc, when HATCH_BUILD_HOOKS_ENABLE=1. pyproject.toml lists the modules.

All that it makes stays under build/, and a library whose C is unchanged is not compiled again.
"""

import os
import re
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE = Path("daemon/sideslipd")
WORK = Path("build/mypyc")
MYPY_OPTIONS = [
    "--config-file=",  # Not the strict options of `make lint`, which a library's newer type hints could fail.
    "--follow-imports=silent",
    # Where mypy wrongly takes code for dead, the compiled code raises.
    "--warn-unreachable",
    "--enable-error-code=redundant-expr",
]
# The compiled build must round as the interpreter does: no fused multiply-add, and no x*x for pow(x, 2).
SAME_ROUNDING = ["-ffp-contract=off", "-fno-builtin-pow"]
# mypyc 2.5 sometimes inverts its test of whether a tuple of floats is set, which then raises at run time.
INVERTED_TEST = re.compile(r"!= -113\.0 && PyErr_Occurred\(\).*\n(.*)")


class CompileHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        with chdir(self.root):
            build_data["force_include"] |= _compile(self._libraries())
        build_data["pure_python"], build_data["infer_tag"] = False, True

    def _libraries(self) -> list[tuple[list[str], str | None]]:
        """Each shared library's source files, and its name."""
        excluded = _sources(self.config["exclude"])
        return [
            (sorted(_sources(patterns) - excluded), f"sideslipd._{name}")
            for name, patterns in self.config["libraries"].items()
        ]


def _sources(patterns: list[str]) -> set[str]:
    if unmatched := [pattern for pattern in patterns if not any(PACKAGE.glob(pattern))]:
        raise FileNotFoundError(f"pyproject.toml names {unmatched}, and {PACKAGE} has no such module")
    return {str(path) for pattern in patterns for path in PACKAGE.glob(pattern) if path.stem != "__init__"}


def _compile(libraries: list[tuple[list[str], str | None]]) -> dict[str, str]:
    """Each extension module's file, and its place in the wheel."""
    from mypyc.build import mypycify
    from setuptools import Distribution

    sources = [path for paths, _ in libraries for path in paths]
    with TemporaryDirectory() as cache:  # mypyc may crash on an earlier build's.
        extensions = mypycify(
            [*MYPY_OPTIONS, f"--cache-dir={cache}", *sources],
            separate=libraries,
            opt_level="2",
            debug_level="0",
            target_dir=str(WORK / "c"),
        )
    for extension in extensions:
        for source in extension.sources:
            if found := INVERTED_TEST.search(Path(source).read_text(encoding="utf-8")):
                raise ValueError(f"mypyc miscompiles this tuple; give each float a name: {found[1].strip()}")
        extension.extra_compile_args = [*extension.extra_compile_args, *SAME_ROUNDING, "-Wno-error"]

    build = Distribution({"ext_modules": extensions}).get_command_obj("build_ext")
    build.build_lib, build.build_temp, build.parallel = str(WORK / "lib"), str(WORK / "temp"), os.cpu_count()
    build.ensure_finalized()
    build.run()
    return {path: os.path.relpath(path, build.build_lib) for path in build.get_outputs()}
