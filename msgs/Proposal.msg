# What a policy would like to apply in one control period.

# The stamp is that of the joint state which this answers.
std_msgs/Header header

# When this number changes, the filter begins a new episode: J* is infinite again.
uint32 episode

# A value for each input, relative to the input that holds the target.
# With the wrong length, or a value that is not finite, the proposal counts as none.
float64[] u_l
