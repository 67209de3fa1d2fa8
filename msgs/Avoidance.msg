# What the filter did about collisions in one control period. With filter.avoid there is one for each FilterStatus.

# Nothing was checked: the state is missing or outside its limits, or the filter is stopped.
string OFF=off
# The input is the one that it would have been with nothing in the way.
string CLEAR=clear
# That input would have left no escape.
string DIVERTING=diverting
# The robot is in contact, or within its margins, and moves to a clear pose.
string BACKING_OUT=backing_out
# No escape was found, so the robot comes to rest.
string STOPPING=stopping

# These three are those of the FilterStatus.
std_msgs/Header header
uint32 episode
uint32 step

# One of the constants above. With the last three the filter has stepped in.
string action
# The nearest pair at the state that was planned from.
Contact nearest
# The pair that made the filter step in, or that there is no escape from, as it would have come to be.
Contact cause

# No plan was found that stays clear. The robot may move on while it can still be at rest a second before contact.
bool no_escape
# The escape is clear only without the margins.
bool tight
# Something still has kept the robot from its target for a second.
bool blocked
# The target is in contact with the world or the robot itself, or within the margins.
bool target_in_contact
# The same in words. Empty if all is clear.
string message

# What the filter was given, as at the stamp, and as a config gives it: a planar task has (across, up, 0).
Obstacle[] obstacles
