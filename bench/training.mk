BENCHMARKS += bench-updates bench-seeds bench-seeds-avoid bench-family bench-departures bench-offline bench-stream
.PHONY: bench-updates bench-seeds bench-seeds-avoid bench-family bench-departures bench-offline bench-stream

# PyTorch takes some gigabytes, so it has a virtual environment of its own that only this target makes.
bench-updates: ## time TD3's updates beside stable-baselines3
	@sb3="$$SAFEBOOST_DEPS/sb3"; [[ -e $$sb3/.finished ]] || { echo "Installing stable-baselines3 into $$sb3" && \
	  "$${PYTHON:-python3}" -m venv "$$sb3" && \
	  "$$sb3/bin/python" -m pip install -q --no-compile stable-baselines3==2.9.2 torch==2.16.0 && touch "$$sb3/.finished"; }
	go run ./bench/training speed "$$SAFEBOOST_DEPS/sb3/bin/python"

bench-seeds: ## train with the defaults on seeds 1 to 10; SEEDS takes others
	go run ./bench/training seeds $(SEEDS)

bench-seeds-avoid: ## the same with filter.avoid
	go run ./bench/training avoid $(SEEDS)

bench-family: ## train each form, algorithm and schedule on five seeds; ROWS takes names
	go run ./bench/training table $(ROWS)

bench-departures: ## train the paper's method with each of our departures, and ours without each; ROWS takes names
	go run ./bench/training departures $(ROWS)

bench-offline: build tools ## record a half-trained policy through the nodes, and train from the bag; SEEDS takes others
	$(WITH_ROS) PYTHONPATH="tests:scripts:$$PYTHONPATH" "$$SAFEBOOST_PYTHON" -u -m bench.offline $(SEEDS)

bench-stream: build tools ## send 50 obstacles past the nodes in one run
	$(WITH_ROS) PYTHONPATH="tests:scripts:$$PYTHONPATH" "$$SAFEBOOST_PYTHON" -u -m bench.obstacle_stream
