package tracking

import (
	"slices"
	"time"

	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

// A message's lag is its time of arrival on the states' clock, less its stamp. Latency and a clock that is behind
// give the same lag, so its size decides between them. No latency is negative.
const (
	// usualLatency is compensated without a word, and the rest of obstacle.latency with a warning.
	usualLatency = 100 * time.Millisecond
	// lagSamples is the length of the median filter, which keeps one late message or state from deciding.
	lagSamples = 5
)

// clock judges whether an obstacle's stamps are on the states' clock.
type clock struct {
	lags []time.Duration
	// lag is their median, and foreign says that it is no latency.
	lag     time.Duration
	foreign bool
}

// observe takes a message's lag. In a simulation that is not in real time, arrivals are only known to within a period.
func (c *clock) observe(lag time.Duration, s *sense.Setup) {
	if len(c.lags) == lagSamples {
		c.lags = slices.Delete(c.lags, 0, 1)
	}
	c.lags = append(c.lags, lag)
	var buffer [lagSamples]time.Duration
	sorted := append(buffer[:0], c.lags...)
	slices.Sort(sorted)
	c.lag = sorted[len(sorted)/2]

	least, most := wire.LatencyRange(s.Keys, s.Period)
	if c.foreign { // hysteresis, since each change shifts the obstacle
		least, most = least*3/4, most*3/4
	}
	c.foreign = c.lag < least || c.lag > most
}
