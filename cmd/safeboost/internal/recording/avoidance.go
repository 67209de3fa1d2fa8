package recording

import (
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/msgs/bag"
)

// stepKey is what a status and its report on collisions have in common.
type stepKey struct {
	stamp         msg.Time
	episode, step uint32
}

// report is what the filter said of collisions in a step. The obstacles of its pairs are indices of ids.
type report struct {
	psf.Avoidance
	ids []string
}

func (r *report) pairs() [2]*collision.Contact { return [2]*collision.Contact{&r.Nearest, &r.Cause} }

func (d *decoder) decodeAvoidance(_ msg.Time, m bag.Message) error {
	var message msg.Avoidance
	if err := d.codec.Unmarshal(m.Data, &message); err != nil {
		return err
	}
	result, err := message.Result()
	if err != nil {
		return err
	}
	said := report{Avoidance: result}
	for _, pair := range said.pairs() {
		if pair.IsObstacle() && pair.Obstacle < len(message.Obstacles) {
			said.ids, pair.Obstacle = append(said.ids, message.Obstacles[pair.Obstacle].ID), len(said.ids)
		} else if pair.IsObstacle() {
			*pair = collision.NoContact()
		}
	}
	d.reports[stepKey{message.Header.Stamp, message.Episode, message.Step}] = said
	return nil
}

// numbered counts the obstacles as a recording does.
func (r report) numbered(in *Recording) psf.Avoidance {
	for _, pair := range r.pairs() {
		if pair.IsObstacle() {
			pair.Obstacle = in.numbers[r.ids[pair.Obstacle]]
		}
	}
	return r.Avoidance
}
