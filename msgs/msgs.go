// Package msgs holds the definitions of the ROS messages safeboost/Proposal and safeboost/FilterStatus.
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
