# shellcheck shell=bash
# What the scripts share. Source it; it moves to the top of the checkout.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Debian's Python modules belong to this interpreter, whichever comes first on PATH.
export PYTHON=/usr/bin/python3
export PYTHONDONTWRITEBYTECODE=1
export PATH="$PATH:/usr/sbin:/sbin"

BUILD_PACKAGES=(
  clang-19 g++ meson ninja-build pkg-config
  libabsl-dev libasio-dev libbenchmark-dev libbpf-dev libcli11-dev libdpdk-dev
  libexpected-dev libfmt-dev libgmock-dev libgtest-dev libjemalloc-dev libmnl-dev libpcap-dev
  librapidcheck-dev libspdlog-dev libsqlite3-dev libsystemd-dev libtomlplusplus-dev
  nlohmann-json3-dev prometheus-cpp-dev
)
LAB_PACKAGES=(ethtool iproute2 python3 util-linux)

require_root() {
  if [[ $EUID -ne 0 ]]; then
    echo "$0: run this as root: it installs packages and makes network namespaces" >&2
    exit 1
  fi
}

# Installs those of the named packages that are missing.
install_packages() {
  local package missing=()
  for package in "$@"; do
    if [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
      missing+=("$package")
    fi
  done
  if ((${#missing[@]} > 0)); then
    echo "Installing ${missing[*]}"
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends "${missing[@]}"
  fi
}

# Builds the named targets in build/.
build() {
  install_packages "${BUILD_PACKAGES[@]}" "${LAB_PACKAGES[@]}"
  [[ -f build/build.ninja ]] || meson setup build
  ninja -C build -j "$(nproc)" "$@"
}
