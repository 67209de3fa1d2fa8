# Source this in bash to work on safeboost: `source scripts/env.sh`.
#
# It gives the shell ROS 2 (the one already sourced, or else the wheels of `scripts/setup.sh ros`), the package
# as `make build` last installed it, and the flags with which `go build -tags ros` finds the headers of librcl.
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

safeboost_source_ros || return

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
