#!/bin/sh
# Installs lavapipe, a Vulkan adapter in software, on which the tests run the GPU kernels.
set -eu

# macOS has Metal.
if [ "$(uname)" != Linux ] || ls /usr/share/vulkan/icd.d/lvp_icd*.json >/dev/null 2>&1; then
    exit 0
fi

"$(dirname "$0")/install-packages.sh" "mesa-vulkan-drivers libvulkan1" "mesa-vulkan-drivers vulkan-loader" ||
    echo "lavapipe could not be installed. Without an adapter, the GPU's tests are skipped." >&2
