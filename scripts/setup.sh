#!/usr/bin/env bash
# Installs pinned dependencies under .deps/, or under $SAFEBOOST_DEPS.
#
#   scripts/setup.sh ros     ROS 2 from wheels, unless one is sourced; $SAFEBOOST_WHEELS is jazzy or kilted
#   scripts/setup.sh tools   a Python with casadi, mujoco, gymnasium, rosbags, mcap, numpy, pytest, ruff and mypy
#   scripts/setup.sh wheelhouse  the wheels with which the tests build and install the Python package
#   scripts/setup.sh coal    a Python with Pinocchio and coal, for the tests of collisions
#   scripts/setup.sh mpc     a Python with mim-solvers, CasADi and cbfpy, for make bench-collisions
#   scripts/setup.sh qp      a Python with OSQP, PIQP and ProxQP, for make bench-tracking
#   scripts/setup.sh lint    golangci-lint
#   scripts/setup.sh apidiff apidiff, for scripts/api.sh
#   scripts/setup.sh system  ign, check_urdf and ip, which only the system's packages have; installs only as root
#
# A part is marked finished last, so an interrupted one is made again from nothing.
set -euo pipefail
source "$(dirname "$0")/common.sh"

golangci_lint=github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
apidiff=golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f
pins=$safeboost_root/scripts/pins
python=${PYTHON:-python3}

fail() {
  echo "safeboost: $*" >&2
  exit 2
}

need() {
  command -v "$1" >/dev/null || fail "$1 is missing: install $2"
}

need_python() {
  need "$python" "Python 3.11 or newer (Debian and Ubuntu: apt install python3-venv python3-dev)"
  "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "$("$python" -V 2>&1) is too old: install Python 3.11 or newer, and name it with PYTHON=python3.11"
  "$python" -c 'import ensurepip, venv' 2>/dev/null ||
    fail "$python cannot make a virtual environment: install venv (Debian and Ubuntu: apt install python3-venv)"
}

# once FOLDER KEY COMMAND... runs the command on an empty folder, unless it has finished there with the same key.
once() {
  local folder=$1 key
  key=$(cksum <<<"$1 $2") # a virtual environment does not survive a move
  shift 2
  mkdir -p "$safeboost_deps"
  (
    flock 9
    [[ $(cat "$folder/.finished" 2>/dev/null) == "$key" ]] && exit
    rm -rf "$folder/.finished" "$folder"
    "$@"
    echo "$key" >"$folder/.finished"
  ) 9>"$folder.lock"
}

# make_venv FOLDER PINS [OPTION...]
make_venv() {
  local folder=$1 list=$2
  shift 2
  echo "Installing scripts/pins/$list into $folder" >&2
  "$python" -I -m venv "$@" "$folder"
  run_pip "$folder/bin/python" "$folder.log" install --no-compile -r "$pins/$list"
}

# run_pip PYTHON LOG ARGUMENT...
run_pip() {
  local log=$2
  "$1" -I -m pip "${@:3}" --disable-pip-version-check --no-deps --retries 2 >"$log" 2>&1 && return
  if grep -qE 'connection broken|Connection(Reset)?Error|ProxyError|timed out' "$log"; then
    fail "no network: pip cannot reach its package index; connect and run this again (details: $log)"
  fi
  fail "pip failed on $("$python" -V), $(uname -sm): $(grep ERROR "$log" | tail -n 1) (details: $log)"
}

install_wheels() {
  make_venv "$safeboost_wheels" "$1.txt"
  "$safeboost_wheels/bin/python" -I "$safeboost_root/scripts/repair_wheels.py" "$1"
  echo "Building tf2_msgs, which the wheels lack" >&2
  (
    source "$safeboost_wheels/setup.sh"
    local build=$safeboost_wheels/build
    cmake -S "$safeboost_root/scripts/tf2_msgs" -B "$build" -DCMAKE_INSTALL_PREFIX="$safeboost_wheels" -DBUILD_TESTING=OFF &&
      cmake --build "$build" --parallel "$(nproc)" --target install && rm -r "$build"
  ) >>"$safeboost_wheels.log" 2>&1 || fail "tf2_msgs did not build (details: $safeboost_wheels.log)"
}

# install_go_tool FOLDER PACKAGE@VERSION
install_go_tool() {
  echo "Building $2" >&2
  GOBIN=$1 go install "$2"
}

python_identity() {
  "$python" -c 'import sys; print(sys.base_prefix, sys.version)'
}

setup_ros() {
  need go "Go 1.26 or newer (https://go.dev/dl)"
  need cmake "CMake (Debian and Ubuntu: apt install cmake)"
  need "${CC:-cc}" "a C compiler (Debian and Ubuntu: apt install build-essential)"
  need "${CXX:-c++}" "a C++ compiler (Debian and Ubuntu: apt install build-essential)"
  if safeboost_ros_is_sourced; then
    need colcon "colcon (apt install python3-colcon-common-extensions)"
    return
  fi
  local distro=${SAFEBOOST_WHEELS:-jazzy}
  [[ $distro == jazzy || $distro == kilted ]] || fail "SAFEBOOST_WHEELS is $distro, but must be jazzy or kilted"
  [[ $(uname -s) == Linux ]] || fail "the ROS 2 wheels are for Linux only: source a ROS 2 of your own"
  need_python
  "$python" -c 'import os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null ||
    fail "Python.h is missing: install Python's headers (Debian and Ubuntu: apt install python3-dev)"
  once "$safeboost_wheels" \
    "$(python_identity; cat "$pins/$distro.txt" "$pins/colcon.txt" "$safeboost_root"/scripts/{repair_wheels.py,tf2_msgs/CMakeLists.txt})" \
    install_wheels "$distro"
}

setup_tools() {
  need_python
  local options=()
  # A ROS 2 from the system's packages takes some of its Python modules from the system.
  if safeboost_ros_is_sourced; then options=(--system-site-packages); fi
  once "$safeboost_tools" "$(python_identity; cat "$pins/tools.txt") ${options[*]}" \
    make_venv "$safeboost_tools" tools.txt "${options[@]}"
}

# setup_python NAME PINS [INCLUDED_PINS...]
setup_python() {
  need_python
  once "$safeboost_deps/$1" "$(python_identity; cd "$pins" && cat "${@:2}")" make_venv "$safeboost_deps/$1" "$2"
}

setup_wheelhouse() {
  local folder=$safeboost_deps/wheelhouse
  setup_tools
  once "$folder" "$(python_identity; cat "$pins"/{wheelhouse,tools}.txt)" \
    run_pip "$safeboost_tools/bin/python" "$folder.log" download --dest "$folder" -r "$pins/wheelhouse.txt"
}

# setup_go_tool NAME PACKAGE@VERSION
setup_go_tool() {
  need go "Go 1.26 or newer (https://go.dev/dl)"
  once "$safeboost_deps/$1" "$2 $(go env GOVERSION)" install_go_tool "$safeboost_deps/$1" "$2"
}

setup_system() {
  local packages=()
  command -v ign >/dev/null && ign --commands 2>/dev/null | grep -qw sdf || packages+=(libsdformat-dev ignition-tools)
  command -v check_urdf >/dev/null || packages+=(liburdfdom-tools)
  command -v ip >/dev/null || packages+=(iproute2)
  ((${#packages[@]} > 0)) || return 0
  ((EUID == 0)) && command -v apt-get >/dev/null ||
    fail "the tests need more programs (Debian and Ubuntu: sudo apt install ${packages[*]})"
  echo "Installing ${packages[*]} with apt" >&2
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${packages[@]}" >/dev/null
}

(($# > 0)) || fail "usage: scripts/setup.sh ros|tools|wheelhouse|coal|mpc|qp|lint|apidiff|system ..."
for part; do
  case $part in
    ros | tools | wheelhouse | system) "setup_$part" ;;
    coal) setup_python coal coal.txt ;;
    mpc) setup_python mpc mpc.txt coal.txt ;;
    qp) setup_python qp-solvers qp.txt ;;
    lint) setup_go_tool golangci-lint "$golangci_lint" ;;
    apidiff) setup_go_tool apidiff "$apidiff" ;;
    *) fail "unknown part $part: the parts are ros, tools, wheelhouse, coal, mpc, qp, lint, apidiff and system" ;;
  esac
done
