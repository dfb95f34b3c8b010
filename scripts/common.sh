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
  libabsl-dev libasio-dev libbenchmark-dev libbpf-dev libcap-dev libcli11-dev libdpdk-dev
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

# Installs the peers and tools of the system tests, and unpacks promtool into the build folder $1.
prepare_system_tests() {
  install_packages dpdk-dev exabgp frr gobgpd golang-github-osrg-gobgp-dev iputils-ping libfaketime \
    man-db mount python3-grpc-tools python3-grpcio python3-pytest python3-scapy tshark
  [[ -x $1/promtool ]] && return
  # Installing its package would start a Prometheus server.
  local scratch
  scratch=$(mktemp -d)
  apt-get update -qq
  (cd "$scratch" && apt-get -qq -o APT::Sandbox::User=root download prometheus)
  dpkg-deb --extract "$scratch"/*.deb "$scratch/root"
  mv "$scratch/root/usr/bin/promtool" "$1/"
  rm -r "$scratch"
}

SANITIZER_PACKAGES=(libclang-rt-19-dev lld-19 llvm-19)

# HEADWAY_OPTIMIZATION=0 is quicker to build, but too slow for the tests of large tables. So it gets
# a folder of its own.
export ADDRESS_BUILD=build-address${HEADWAY_OPTIMIZATION:+-O$HEADWAY_OPTIMIZATION}

# build_with SANITIZERS FOLDER TARGET...: builds with clang, and with libFuzzer's coverage too if
# there is ASan.
build_with() {
  local sanitizers=$1 folder=$2 flags="-fno-sanitize-recover=all -gline-tables-only"
  shift 2
  install_packages "${BUILD_PACKAGES[@]}" "${LAB_PACKAGES[@]}" "${SANITIZER_PACKAGES[@]}"
  [[ $sanitizers == address* ]] && flags+=" -fsanitize=fuzzer-no-link -D_GLIBCXX_ASSERTIONS"
  [[ -f $folder/build.ninja ]] || CXX=clang++-19 meson setup "$folder" -Db_sanitize="$sanitizers" \
    -Doptimization="${HEADWAY_OPTIMIZATION:-1}" -Db_lundef=false -Dcpp_args="$flags" \
    -Dcpp_link_args=-fuse-ld=lld-19
  ninja -C "$folder" -j "$(nproc)" "$@"
  export LSAN_OPTIONS="suppressions=$PWD/tests/lsan.supp:print_suppressions=0"
  export TSAN_OPTIONS="suppressions=$PWD/tests/tsan.supp"
  export UBSAN_OPTIONS=print_stacktrace=1
}
