#!/bin/sh
# Install Chromium for the browser tests, if there is none and apt can get it.
set -eu

have() { command -v "$1" >/dev/null 2>&1; }
for browser in "${HANSIM_CHROMIUM:-chromium}" chromium-browser google-chrome; do
    if have "$browser"; then exit 0; fi
done

if [ "$(id -u)" = 0 ]; then sudo=; elif [ -t 0 ]; then sudo=sudo; else sudo='sudo -n'; fi
echo "Chromium is missing. Installing it with: apt-get install chromium"
have apt-get && $sudo apt-get update -qq &&
    $sudo env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends chromium >/dev/null ||
    echo "Could not install Chromium. Put it on PATH, or name it in HANSIM_CHROMIUM." >&2
