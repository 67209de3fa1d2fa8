//go:build !ros

package rcl

import (
	"errors"

	"github.com/safeboost/safeboost/nodes/internal/ros"
)

// Open fails, since this build has no binding.
func Open(string, []string) (ros.Graph, error) {
	return nil, errors.New("this program was built without ROS: build it with colcon, or with go build -tags ros")
}
