"""A plan: what the planner writes and the renderer reads."""
