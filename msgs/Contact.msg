# The nearest approach of a pair.

# A link that moves. Empty if there is no pair.
string link
# A link of the world or of the robot, or an obstacle's id.
string other
# The index in Avoidance.obstacles, or -1 if other is no obstacle.
int32 obstacle

# Metres between the surfaces: negative where they overlap, and infinite if there is no pair.
float64 distance
# On link and on other, in the base, where z is up.
float64[3] point
float64[3] other_point
