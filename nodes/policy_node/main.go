// The command policy_node proposes inputs from a trained policy.
package main

import "github.com/safeboost/safeboost/nodes"

func main() { nodes.Policy(nil, nil).Main() }
