package collision

// Reach bounds the distance from the origin of all that moves, in any pose.
func (m *Model) Reach() float64 {
	if m == nil {
		return 0
	}
	return m.reach
}
