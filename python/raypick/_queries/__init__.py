"""What can be asked of a scene or a subset: `pixels`, `rays`, `points` and `contact` each add methods."""
