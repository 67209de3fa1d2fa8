// The command obstacle_node publishes the config's obstacles beside a plant that has none.
package main

import "github.com/safeboost/safeboost/nodes"

func main() { nodes.Obstacle(nil).Main() }
