BENCHMARKS += bench-python bench-python-limits
.PHONY: bench-python bench-python-limits

bench-python: python-package ## time a step from Python beside CasADi and IPOPT, and watch memory over a million steps
	$(WITH_PACKAGE) -u bench/python_step.py

bench-python-limits: python-package ## play 100,000 random actions on Pendulum-v1 and on a UR5 in MuJoCo, bare and wrapped
	$(WITH_PACKAGE) -u bench/python_limits.py 100000
