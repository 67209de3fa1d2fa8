# A ball that is taken to keep its velocity.

# It tells the obstacles apart from one message to the next.
string id
# Metres, and metres a second.
float64[3] position
float64[3] velocity
# The least distance from the centre to any part of the robot that is no collision.
float64 radius
