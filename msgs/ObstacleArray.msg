# All that a tracker sees at one time. An empty one says that it is alive and sees nothing.

# Positions and velocities are both in this frame.
std_msgs/Header header

Obstacle[] obstacles
# The ids of obstacles that are known to be there no longer. One that is only left out may be hidden, and is taken to keep its course.
string[] gone
