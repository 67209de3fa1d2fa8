# What the filter did in one control period. States and inputs are in the
# model's coordinates, without the driver's offsets and signs.

string PASSED=passed
string MODIFIED=modified
string RELAXED=relaxed
string RECOVERING=recovering
string BACKUP=backup
string STALE=stale

# The stamp is that of the joint state, or the one it would have had if it is missing.
std_msgs/Header header

uint32 episode
# Periods since J* was last made infinite. It skips a number for each period that has no message.
uint32 step

# The state as measured: all positions, then all velocities. Empty when the status is stale.
# With command.interface it is the servo's reference that was planned from, and u_l and u are accelerations.
float64[] x
# The proposal as filtered, relative to the holding input. Zero in place of a missing one.
float64[] u_l
# The whole effort that was commanded.
float64[] u

# The schedule's rate for this proposal.
float64 rho
# The cost of the cheapest plan that starts with u.
float64 j_star
# What j_star had to stay under. Infinite at step 0, and when the status is stale.
float64 j_bound

# One of the constants above.
string status
# The limit, step and amount of a violation; why there is no state, or why it was skipped; the cause of a stop;
# that a position has jumped; or that a modified input is admissible but not the nearest to the proposal.
# With filter.avoid it ends with what gave way to keep a pair apart, if anything did.
# Otherwise empty. A filter that waits for enable begins it with "disabled" or "stopped until enable is called: ".
string message
# A usable proposal arrived in time.
bool proposed
# u is the stop command, or a servo's braking. The status is then stale, or backup if the solver has found no plan.
bool stopped

# Seconds spent in the solver.
float64 solve_time
# Linearisations of the horizon.
uint32 iterations
