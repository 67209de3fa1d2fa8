// Package bag reads and writes rosbag2 recordings, with no ROS.
//
// [Read] streams a folder or a single file, MCAP or sqlite3, however it is compressed or split,
// and gives the intact part of a damaged one. A [Writer] makes a standard folder in MCAP.
// Messages stay serialised: package msgs decodes them.
package bag

// The limits on what [Read] takes. A length beyond one is refused before any memory is set aside for it.
const (
	// MaxMessageSize bounds a message that is asked for, in bytes.
	MaxMessageSize = 16 << 20
	// MaxRecordSize bounds a message that is skipped, and an MCAP chunk, in bytes.
	MaxRecordSize = 4 << 30
	// MaxNameLength bounds a topic's name or type, in bytes.
	MaxNameLength = 4096
	// MaxTopics bounds the topics of a bag.
	MaxTopics = 65535
)

// Topic is a stream of messages of one type.
type Topic struct {
	// Name is absolute, such as /joint_states. Type is such as sensor_msgs/msg/JointState.
	Name, Type string
}

// Message is one recorded message.
type Message struct {
	Topic Topic
	// Time is when the recorder received it, in nanoseconds.
	Time int64
	// Data is the serialised message, with its encapsulation header.
	Data []byte
}
