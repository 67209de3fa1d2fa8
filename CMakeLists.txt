cmake_minimum_required(VERSION 3.16)
project(safeboost C CXX)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rcl REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(rosidl_typesupport_introspection_c REQUIRED)
find_package(std_msgs REQUIRED)

find_program(GO go PATHS /usr/local/go/bin)
if(NOT GO)
  message(FATAL_ERROR "go is missing: install Go 1.26 or newer (https://go.dev/dl)")
endif()

# Keeps the build tree's path out of the generated code's assertions.
string(APPEND CMAKE_C_FLAGS " \"-ffile-prefix-map=${CMAKE_CURRENT_BINARY_DIR}=.\"")

# Messages. rosidl takes a type's namespace from its folder's name, so msgs/ is staged as msg/ and srv/.
set(staged "${CMAKE_CURRENT_BINARY_DIR}/staged")
set(interfaces "")
foreach(kind msg srv)
  file(GLOB names CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/msgs" "msgs/*.${kind}")
  foreach(name ${names})
    configure_file("msgs/${name}" "${staged}/${kind}/${name}" COPYONLY)
    list(APPEND interfaces "${staged}:${kind}/${name}")
  endforeach()
endforeach()
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces std_msgs)
ament_export_dependencies(rosidl_default_runtime)

# The messages' Python package is called safeboost too, and a sourced workspace puts it before one from pip. So ours goes into it.
find_package(ament_cmake_python REQUIRED)
ament_get_python_install_dir(python_dir)
foreach(package safeboost safeboost/gym)
  file(GLOB modules CONFIGURE_DEPENDS "python/${package}/*.py" "python/${package}/py.typed")
  install(FILES ${modules} DESTINATION "${python_dir}/${package}")
endforeach()

# Programs. The nodes compile against librcl's headers and load the library when they start.
add_library(rcl_headers INTERFACE)
target_link_libraries(rcl_headers INTERFACE
  rcl::rcl rosidl_typesupport_introspection_c::rosidl_typesupport_introspection_c)
set(includes "$<REMOVE_DUPLICATES:$<TARGET_PROPERTY:rcl_headers,INTERFACE_INCLUDE_DIRECTORIES>>")
set(go_with_ros "${CMAKE_COMMAND}" -E env
  CGO_ENABLED=1 "CC='${CMAKE_C_COMPILER}'" "CGO_CFLAGS=-O2 -g '-I$<JOIN:${includes},' '-I>'" "${GO}")

file(GLOB nodes CONFIGURE_DEPENDS LIST_DIRECTORIES true RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" "nodes/*_node")
set(programs cmd/safeboost ${nodes})
list(TRANSFORM programs PREPEND "./" OUTPUT_VARIABLE packages)
# This runs on every build, since Go knows best what is out of date.
add_custom_target(programs ALL
  COMMAND ${go_with_ros} build -tags ros -trimpath -buildvcs=false -o "${CMAKE_CURRENT_BINARY_DIR}/go/" ${packages}
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  COMMENT "Building the Go programs"
  VERBATIM)
foreach(program ${nodes})
  get_filename_component(name "${program}" NAME)
  install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/go/${name}" DESTINATION lib/${PROJECT_NAME})
endforeach()
install(PROGRAMS nodes/mujoco_plant/mujoco_plant.py DESTINATION lib/${PROJECT_NAME} RENAME mujoco_plant)
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/go/safeboost" DESTINATION bin)

install(DIRECTORY launch/ DESTINATION share/${PROJECT_NAME}/launch PATTERN "*.go" EXCLUDE PATTERN "__pycache__" EXCLUDE)
install(FILES LICENSE DESTINATION share/${PROJECT_NAME})

if(BUILD_TESTING)
  add_test(NAME go_test COMMAND ${go_with_ros} test -trimpath ./... WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
endif()

ament_package()
