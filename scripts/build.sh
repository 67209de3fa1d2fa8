#!/usr/bin/env bash
# Builds the ROS package with colcon into install/$ROS_DISTRO. Arguments go to `colcon build`.
set -eo pipefail
"$(dirname "$0")/setup.sh" ros
source "$(dirname "$0")/env.sh"
cd "$safeboost_root"

if ! problem=$(go list -deps -tags ros ./... 2>&1 >/dev/null); then
  case $problem in
    *"dial tcp"* | *"lookup disabled"*) echo "safeboost: no network: go cannot download the modules in go.mod; connect and run this again" ;;
    *) echo "$problem" ;;
  esac >&2
  exit 2
fi

colcon --log-base "$safeboost_build/log" build --paths . --build-base "$safeboost_build" \
  --install-base "$safeboost_install" --merge-install "$@"
