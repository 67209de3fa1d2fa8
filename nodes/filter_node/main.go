// The command filter_node turns states and proposals into safe commands.
package main

import "github.com/safeboost/safeboost/nodes"

func main() { nodes.Filter(nil).Main() }
