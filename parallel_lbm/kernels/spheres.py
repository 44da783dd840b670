"""The columns of the tables that describe spheres. A vector's constant is its first column of three."""

# A sphere's state. Six columns from VELOCITY on are its motion, and six from FORCE on the fluid's load.
ID, TABLE, RADIUS, POSITION, VELOCITY, SPIN, FORCE, TORQUE = 0, 1, 2, 3, 6, 9, 12, 15
CROWD = 18  # how many spheres were close to it in the last step
EXTRA = 19  # from here on, what the fluid keeps with it

# What the spheres of one [[particles]] table share.
MASS, INERTIA, FRICTION, FIXED, PULL = 0, 1, 2, 3, 4
KIND_COLUMNS = 7

# What contact does to a sphere in one step. These are whole multiples of QUANTUM, so that sums are exact.
PUSH = 0
NEIGHBOURS = 3
WALL_DRAG = 4  # a 3 × 3 matrix: the walls' force is less by this times the new velocity
GRIP = 13  # the normal of the wall that it touches, or 0
WALL_VELOCITY = 16  # of that wall
CONTACT_COLUMNS = 19
QUANTUM = 2.0**-32
