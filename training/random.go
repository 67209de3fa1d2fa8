package training

import "math/rand/v2"

// stream names a use of random numbers. Each piece of work has a generator of its own, made from the
// seed, its stream and its index. The result thus does not depend on which core did what, and a checkpoint
// needs no generator's state.
type stream uint64

const (
	surveyStream stream = iota
	probeStream
	weightStream
	episodeStream
	batchStream
	testStream
	displaceStream
)

func (s stream) generator(seed uint64, index int) *rand.Rand {
	return rand.New(rand.NewPCG(s.seeds(seed, index)))
}

func (s stream) seeds(seed uint64, index int) (high, low uint64) {
	high = scramble(scramble(seed) + uint64(s))
	return high, scramble(high + uint64(index))
}

// scramble is the finaliser of SplitMix64, which takes neighbouring numbers far apart.
func scramble(v uint64) uint64 {
	v += 0x9e3779b97f4a7c15
	v = (v ^ v>>30) * 0xbf58476d1ce4e5b9
	v = (v ^ v>>27) * 0x94d049bb133111eb
	return v ^ v>>31
}
