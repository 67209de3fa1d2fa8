package nodes_test

import (
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/nodes"
)

// A program's main function runs the filter on a problem of its own.
func ExampleFilter() {
	problem := loop.Paper()
	problem.Filter.Horizon = 30
	nodes.Filter(problem).Main()
}
