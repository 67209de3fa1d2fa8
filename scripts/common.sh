# What the scripts in this folder share. Sourced by bash.

safeboost_root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
safeboost_deps=${SAFEBOOST_DEPS:-$safeboost_root/.deps}
[[ $safeboost_deps == /* ]] || safeboost_deps=$PWD/$safeboost_deps
safeboost_wheels=$safeboost_deps/wheels-${SAFEBOOST_WHEELS:-jazzy}
safeboost_tools=$safeboost_deps/python-tools

# Succeeds if the shell has a ROS 2 of the user's own, which is then preferred to the wheels.
safeboost_ros_is_sourced() {
  [[ -n ${ROS_DISTRO:-} && -n ${AMENT_PREFIX_PATH:-} && :$AMENT_PREFIX_PATH: != *":$safeboost_deps/wheels-"* ]]
}

# Gives the shell a ROS 2, and names the folders of the package's build on it.
safeboost_source_ros() {
  if ! safeboost_ros_is_sourced; then
    if [[ ! -f $safeboost_wheels/.finished ]]; then
      echo "safeboost: no ROS 2 is sourced or installed: run scripts/setup.sh ros" >&2
      return 2
    fi
    source "$safeboost_wheels/setup.sh"
  fi
  # One build for each distribution, since CMake remembers the one it found.
  safeboost_build=$safeboost_root/build/$ROS_DISTRO
  safeboost_install=$safeboost_root/install/$ROS_DISTRO
}
