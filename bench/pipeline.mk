BENCHMARKS += bench-latency bench-memory bench-restart
.PHONY: bench-latency bench-memory bench-restart

bench-latency: build tools ## measure the time from state to command, beside rclpy nodes that only relay
	$(WITH_ROS) PYTHONPATH="tests:scripts:$$PYTHONPATH" "$$SAFEBOOST_PYTHON" -u -m bench.pipeline latency

bench-memory: build tools ## run the nodes for a million ticks in lockstep, and watch their memory
	$(WITH_ROS) PYTHONPATH="tests:scripts:$$PYTHONPATH" "$$SAFEBOOST_PYTHON" -u -m bench.pipeline memory

bench-restart: build tools ## measure how soon a killed filter's successor answers, with and without our Fast DDS profile
	$(WITH_ROS) PYTHONPATH="tests:scripts:$$PYTHONPATH" "$$SAFEBOOST_PYTHON" -u -m bench.restart
