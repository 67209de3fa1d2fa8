# Source this in bash to work on safeboost: `source scripts/env.sh`.
#
# It gives the shell ROS 2 (the one already sourced, or else the wheels of `scripts/setup.sh ros`), the package
# as `make build` last installed it, and the flags with which `go build -tags ros` finds the headers of librcl.
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

if ! safeboost_ros_is_sourced; then
  if [[ ! -f $safeboost_wheels/.complete ]]; then
    echo "safeboost: no ROS 2 is sourced or installed: run scripts/setup.sh ros" >&2
    return 2
  fi
  source "$safeboost_wheels/setup.sh"
fi

# One build for each distribution, since CMake remembers the one it found.
safeboost_build=$safeboost_root/build/$ROS_DISTRO
safeboost_install=$safeboost_root/install/$ROS_DISTRO

safeboost_cgo_flags() {
  local prefix folder IFS=:
  printf '%s' '-O2 -g'
  for prefix in $AMENT_PREFIX_PATH; do
    for folder in "$prefix"/include/{rcl,rcl_*,rcutils,rmw,rosidl_*,builtin_interfaces,service_msgs,type_description_interfaces}; do
      if [[ -d $folder ]]; then printf ' "-I%s"' "$folder"; fi
    done
  done
}
CGO_CFLAGS=$(safeboost_cgo_flags)
export CGO_CFLAGS
export SAFEBOOST_PYTHON=${SAFEBOOST_PYTHON:-$safeboost_tools/bin/python}
export ROS_AUTOMATIC_DISCOVERY_RANGE=${ROS_AUTOMATIC_DISCOVERY_RANGE:-LOCALHOST}

if [[ -f $safeboost_install/local_setup.bash ]]; then
  source "$safeboost_install/local_setup.bash"
fi
