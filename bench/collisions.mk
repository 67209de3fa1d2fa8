BENCHMARKS += bench-collisions bench-contacts
.PHONY: bench-collisions bench-contacts

bench-collisions: tools ## time a Panda's step among furniture beside CSQP, IPOPT and cbfpy; EPISODES takes a count
	@scripts/setup.sh coal mpc
	go run -tags peers ./bench/collisions $(EPISODES:%=-episodes %)

bench-contacts: tools ## have coal judge three arms for 100,000 hostile steps each, and a Panda that dodges 400 balls
	@scripts/setup.sh coal
	go test -v -timeout 2h -tags peers ./tests/collisions -every-arm -episodes 100 -balls 200
