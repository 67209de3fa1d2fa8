package recorder

import (
	"time"

	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/nodes/internal/ros"
)

// progress tells a plant in lockstep the last period that is recorded whole. The states alone
// do not show that: discovery can find the plant seconds before the filter and the policy.
type progress struct {
	publisher ros.Publisher[*msg.Clock]
	// statuses show which of its topics a filter publishes, and arrays whether a proposal may have come by a topic that is not recorded.
	statuses map[string]ros.Endpoint
	arrays   ros.Endpoint
	// latest has the stamp of each topic that has been heard.
	latest map[string]msg.Time
	// proposed says that the last status answered a proposal, and news that there is something to report.
	proposed, news bool
	// span is the time from a period's first state to its last, all of which one status and one proposal stand for.
	span time.Duration
}

func newProgress(n *ros.Node, statuses map[string]ros.Endpoint, span time.Duration) *progress {
	return &progress{
		publisher: ros.Publish[*msg.Clock](n, msg.TopicRecorded, ros.QoS{Depth: 1, Latched: true}),
		arrays:    ros.Subscribe(n, msg.TopicProposalArray, ros.QoS{Depth: 1, BestEffort: true}, func(*msg.Float64MultiArray) {}),
		statuses:  statuses, span: span, latest: map[string]msg.Time{},
	}
}

func (p *progress) note(topic string, stamp msg.Time) { p.latest[topic], p.news = stamp, true }

func (p *progress) report() {
	if !p.news {
		return
	}
	p.news = false
	reached, whole := p.latest[msg.TopicJointStates]
	await := func(topic string) {
		stamp, heard := p.latest[topic]
		reached, whole = min(reached, stamp.Add(p.span)), whole && heard
	}
	for topic, endpoint := range p.statuses {
		if endpoint.Peers() > 0 {
			await(topic)
		}
	}
	if p.proposed && p.arrays.Peers() == 0 {
		await(msg.TopicProposal)
	}
	// Another controller's commands have no stamp.
	if _, commanded := p.latest[msg.TopicCommand]; whole && commanded {
		p.publisher.Send(&msg.Clock{Clock: reached})
	}
}
