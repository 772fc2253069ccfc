#!/bin/sh
# Install ngspice if hansim would not find one: from the system's packages, else from conda-forge.
set -eu
cd "$(dirname "$0")/.."

have() { command -v "$1" >/dev/null 2>&1; }
if [ -n "${HANSIM_NGSPICE:-}" ] || have ngspice || [ -x .venv/ngspice/bin/ngspice ]; then
    exit 0
fi

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"
    elif [ -t 0 ]; then sudo "$@"
    else sudo -n "$@"
    fi
}
announce() { echo "ngspice is missing. Installing it with: $*"; }

from_system() {
    if have apt-get; then
        announce apt-get install ngspice
        as_root apt-get update -qq &&
            as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y ngspice >/dev/null
    elif have dnf; then
        announce dnf install ngspice && as_root dnf install -q -y ngspice
    elif have pacman; then
        announce pacman -S ngspice && as_root pacman -S --noconfirm ngspice
    elif have brew; then
        announce brew install ngspice && brew install ngspice
    else
        return 1
    fi
}

from_conda_forge() {
    for tool in micromamba mamba conda; do
        if have "$tool"; then
            announce "$tool", from conda-forge into .venv/ngspice
            "$tool" create -q -y -p "$PWD/.venv/ngspice" --override-channels -c conda-forge ngspice
            return
        fi
    done
    return 1
}

from_system || from_conda_forge || {
    echo "Could not install ngspice. Install version 39 or later yourself, and put it on PATH" >&2
    echo "or name it in HANSIM_NGSPICE." >&2
    exit 3
}
