// Package msgs holds the definitions of the ROS messages of the package safeboost.
package msgs

import _ "embed"

// Proposal is the text of Proposal.msg.
//
//go:embed Proposal.msg
var Proposal string

// FilterStatus is the text of FilterStatus.msg.
//
//go:embed FilterStatus.msg
var FilterStatus string

// Avoidance is the text of Avoidance.msg.
//
//go:embed Avoidance.msg
var Avoidance string

// Contact is the text of Contact.msg.
//
//go:embed Contact.msg
var Contact string

// Obstacle is the text of Obstacle.msg.
//
//go:embed Obstacle.msg
var Obstacle string

// ObstacleArray is the text of ObstacleArray.msg.
//
//go:embed ObstacleArray.msg
var ObstacleArray string
