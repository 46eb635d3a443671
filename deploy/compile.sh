#!/bin/bash
# compile.sh PYTHON FOLDER: builds the compiled wheel for this Python into FOLDER. Needs pip and the network.
set -euo pipefail
python=$1 folder=$2

headers=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
if ! command -v gcc >/dev/null || [ ! -e "$headers/Python.h" ]; then
    echo "compiling needs the Debian packages gcc and python3-dev" >&2
    exit 1
fi

# From a copy, so that root leaves nothing in the checkout.
copy=$(mktemp -d)
trap 'rm -r "$copy"' EXIT
cp -r "$(dirname "$0")"/../{daemon,dbc,hatch_build.py,pyproject.toml,README.md} "$copy"

echo "Compiling. This takes minutes, and longer on a small board."
# Where numpy or mypy's parser has no wheel, building it would take hours. Fail at once instead.
HATCH_BUILD_HOOKS_ENABLE=1 PIP_ONLY_BINARY=numpy,ast-serialize nice "$python" -m pip wheel --quiet \
    --no-cache-dir --disable-pip-version-check --no-deps --wheel-dir "$folder" "$copy"
