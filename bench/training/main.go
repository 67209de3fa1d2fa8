// Training measures the trainer: the tables of docs/training.md.
//
//	go run ./bench/training speed PYTHON    updates a second, beside stable-baselines3 in that Python
//	go run ./bench/training seeds [SEED...] default trainings, by default on seeds 1 to 10
//	go run ./bench/training avoid [SEED...] the same with filter.avoid
//	go run ./bench/training table [ROW...]  the family and the algorithms, on seeds 1 to 5
//	go run ./bench/training departures [ROW...]  each departure from the paper, on the same seeds
package main

import (
	"errors"
	"fmt"
	"os"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "training:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	switch {
	case len(args) == 2 && args[0] == "speed":
		return speed(args[1])
	case len(args) > 0 && args[0] == "seeds":
		return seeds("", args[1:])
	case len(args) > 0 && args[0] == "avoid":
		return seeds("filter.avoid=true", args[1:])
	case len(args) > 0 && args[0] == "table":
		return table(args[1:])
	case len(args) > 0 && args[0] == "departures":
		return departures(args[1:])
	}
	return errors.New("usage: training speed PYTHON | seeds [SEED...] | avoid [SEED...] | table [ROW...] | departures [ROW...]")
}
