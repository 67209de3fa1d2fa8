// The command recorder_node writes the pipeline's topics to a rosbag2 folder.
package main

import "github.com/safeboost/safeboost/nodes"

func main() { nodes.Recorder(nil).Main() }
