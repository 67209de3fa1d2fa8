#!/usr/bin/env bash
# Builds the ROS package with colcon into install/$ROS_DISTRO. Arguments go to `colcon build`.
set -eo pipefail
"$(dirname "$0")/setup.sh" ros
source "$(dirname "$0")/common.sh"
safeboost_source_ros
cd "$safeboost_root"

if ! problem=$(go list -deps -tags ros ./... 2>&1 >/dev/null); then
  case $problem in
    *"dial tcp"* | *"lookup disabled"*) echo "safeboost: no network: go cannot download the modules in go.mod; connect and run this again" ;;
    *) echo "$problem" ;;
  esac >&2
  exit 2
fi

# CMake remembers the paths and the Python of wheels that have since been made again.
if ! safeboost_ros_is_sourced && [[ $safeboost_wheels/.finished -nt $safeboost_build/safeboost/CMakeCache.txt ]]; then
  rm -rf "$safeboost_build" "$safeboost_install"
fi

colcon --log-base "$safeboost_build/log" build --paths . --build-base "$safeboost_build" \
  --install-base "$safeboost_install" --merge-install "$@"
