import numpy as np
def wall_slope(angles):
    return np.where(angles > 0, np.tan(np.radians(90 - angles)), 0)
