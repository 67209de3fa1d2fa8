// Package rcl binds librcl, the C library under rclcpp and rclpy. It needs the build tag ros, and librcl's headers.
//
// The library and each type's support are loaded by name at run time, and messages cross in CDR,
// so there is no C for any one type and the user's choice of middleware holds.
package rcl
