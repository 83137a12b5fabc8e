#!/bin/sh
# Installs Chromium for the tests of the page, unless a browser that they can drive is here.
set -eu

for browser in "${CHROMIUM:-}" chromium chromium-browser google-chrome \
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"; do
    if [ -n "$browser" ] && command -v "$browser" >/dev/null; then
        exit 0
    fi
done

as_root=
if [ "$(id -u)" -ne 0 ]; then
    as_root="sudo -n"
fi

if command -v apt-get >/dev/null; then
    $as_root apt-get update -qq &&
        $as_root env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends chromium fonts-dejavu-core && exit 0
elif command -v dnf >/dev/null; then
    $as_root dnf install -y -q chromium && exit 0
fi

echo "Chromium could not be installed, so the tests of the page will be skipped." >&2
echo "Install Chromium or Chrome, and set CHROMIUM to its path if it is not on PATH." >&2
