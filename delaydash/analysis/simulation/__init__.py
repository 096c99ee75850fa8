"""Time courses: from initial data to a trajectory, and the time scales on which a model moves."""
