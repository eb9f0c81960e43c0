"""The compact model: a few movable vectors under a smoothed 0/1 loss, in NumPy alone."""
