#!/bin/sh
# Installs Chromium for the tests of the page, unless a browser that they can drive is here.
set -eu

for browser in "${CHROMIUM:-}" chromium chromium-browser google-chrome \
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"; do
    if [ -n "$browser" ] && command -v "$browser" >/dev/null; then
        exit 0
    fi
done

"$(dirname "$0")/install-packages.sh" "chromium fonts-dejavu-core" chromium && exit 0

echo "Chromium could not be installed, so the tests of the page will be skipped." >&2
echo "Install Chromium or Chrome, and set CHROMIUM to its path if it is not on PATH." >&2
