// The command plant_node simulates the plant and the obstacles.
package main

import "github.com/safeboost/safeboost/nodes"

func main() { nodes.Plant(nil).Main() }
