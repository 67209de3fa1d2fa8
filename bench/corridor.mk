BENCHMARKS += bench-corridor bench-corridor-seeds
.PHONY: bench-corridor bench-corridor-seeds

bench-corridor: ## run the corridor's policy and its baseline from 100 starts
	go run ./bench/corridor

bench-corridor-seeds: ## train the corridor on five seeds, with the schedule and with the fixed rate
	go run ./bench/corridor -seeds 5
