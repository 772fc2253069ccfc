#!/bin/sh
# Make .venv and put hansim in it. An argument, such as "dev" or "lab", names an extra to add.
set -eu
cd "$(dirname "$0")/.."
extra=${1:-}

find_python() {
    for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "hansim needs Python 3.11 or later. Install it, or name it: make PYTHON=/path/to/python" >&2
    return 1
}

if [ ! -x .venv/bin/python ]; then
    echo "Creating .venv"
    if command -v uv >/dev/null; then
        uv venv --quiet --python "${PYTHON:->=3.11}" .venv
    else
        python=$(find_python)
        "$python" -m venv .venv || {
            rm -rf .venv
            echo "Python cannot make a virtual environment. On Debian: apt install python3-venv" >&2
            exit 1
        }
    fi
fi

echo "Installing hansim${extra:+, its $extra tools} and its Python dependencies into .venv"
set -- --quiet --constraint constraints.txt --editable ".${extra:+[$extra]}"
# The tools for development are large and mostly unused, so Python compiles them as it needs them.
if command -v uv >/dev/null; then
    [ "$extra" = dev ] || set -- --compile-bytecode "$@"
    uv pip install --python .venv/bin/python "$@"
else
    [ "$extra" != dev ] || set -- --no-compile "$@"
    .venv/bin/python -m pip install "$@"
fi
