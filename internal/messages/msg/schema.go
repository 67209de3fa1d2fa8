package msg

import (
	"path"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/msgs"
)

// definitions holds the types that are recorded, and those that they contain.
var definitions = map[string]string{
	"safeboost/Proposal":           msgs.Proposal,
	"safeboost/FilterStatus":       msgs.FilterStatus,
	"safeboost/Avoidance":          msgs.Avoidance,
	"safeboost/Contact":            msgs.Contact,
	"safeboost/Obstacle":           msgs.Obstacle,
	"safeboost/ObstacleArray":      msgs.ObstacleArray,
	"builtin_interfaces/Time":      "int32 sec\nuint32 nanosec\n",
	"rosgraph_msgs/Clock":          "builtin_interfaces/Time clock\n",
	"std_msgs/Header":              "builtin_interfaces/Time stamp\nstring frame_id\n",
	"std_msgs/Float64":             "float64 data\n",
	"std_msgs/Float64MultiArray":   "std_msgs/MultiArrayLayout layout\nfloat64[] data\n",
	"std_msgs/MultiArrayLayout":    "std_msgs/MultiArrayDimension[] dim\nuint32 data_offset\n",
	"std_msgs/MultiArrayDimension": "string label\nuint32 size\nuint32 stride\n",
	"sensor_msgs/JointState":       "std_msgs/Header header\nstring[] name\nfloat64[] position\nfloat64[] velocity\nfloat64[] effort\n",
	"nav_msgs/Odometry": "std_msgs/Header header\nstring child_frame_id\n" +
		"geometry_msgs/PoseWithCovariance pose\ngeometry_msgs/TwistWithCovariance twist\n",
	"geometry_msgs/PoseWithCovariance":  "geometry_msgs/Pose pose\nfloat64[36] covariance\n",
	"geometry_msgs/TwistWithCovariance": "geometry_msgs/Twist twist\nfloat64[36] covariance\n",
	"geometry_msgs/Pose":                "geometry_msgs/Point position\ngeometry_msgs/Quaternion orientation\n",
	"geometry_msgs/Twist":               "geometry_msgs/Vector3 linear\ngeometry_msgs/Vector3 angular\n",
	"geometry_msgs/Point":               "float64 x\nfloat64 y\nfloat64 z\n",
	"geometry_msgs/Vector3":             "float64 x\nfloat64 y\nfloat64 z\n",
	"geometry_msgs/Quaternion":          "float64 x 0\nfloat64 y 0\nfloat64 z 0\nfloat64 w 1\n",
	"tf2_msgs/TFMessage":                "geometry_msgs/TransformStamped[] transforms\n",
	"geometry_msgs/TransformStamped":    "std_msgs/Header header\nstring child_frame_id\ngeometry_msgs/Transform transform\n",
	"geometry_msgs/Transform":           "geometry_msgs/Vector3 translation\ngeometry_msgs/Quaternion rotation\n",
}

// Schema returns a type's definition followed by all that it contains: a bag's ros2msg encoding.
// It is empty for a type that is never recorded.
func Schema(typeName string) string {
	var schema strings.Builder
	needed := []string{strings.Replace(typeName, "/msg/", "/", 1)}
	for i := 0; i < len(needed); i++ {
		if i > 0 {
			schema.WriteString(strings.Repeat("=", 80) + "\nMSG: " + needed[i] + "\n")
		}
		schema.WriteString(definitions[needed[i]])
		for line := range strings.Lines(definitions[needed[i]]) {
			inner, _, _ := strings.Cut(line, " ")
			inner = strings.TrimSuffix(inner, "[]")
			if !strings.Contains(inner, "/") { // a type of the same package
				inner = path.Join(path.Dir(needed[i]), inner)
			}
			if definitions[inner] != "" && !slices.Contains(needed, inner) {
				needed = append(needed, inner)
			}
		}
	}
	return schema.String()
}
