#!/bin/sh
# Usage: install-packages.sh "PACKAGES FOR APT" "PACKAGES FOR DNF"
set -eu

as_root=
if [ "$(id -u)" -ne 0 ]; then
    as_root="sudo -n"
fi

if command -v apt-get >/dev/null; then
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $1
elif command -v dnf >/dev/null; then
    $as_root dnf install -y -q $2
else
    exit 1
fi
