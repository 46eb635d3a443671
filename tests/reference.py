"""Where the tests find their drives, and other people's data, which this repository does not carry."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
DRIVES = ROOT / "tests" / "drives"
REFERENCE = Path(os.environ.get("SIDESLIPD_REFERENCE", ROOT.parent / "shared"))

needs_reference = pytest.mark.skipif(
    not (REFERENCE / "logs").is_dir(),
    reason="needs third-party logs and DBC files: set SIDESLIPD_REFERENCE to their folder",
)
