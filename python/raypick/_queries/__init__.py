"""What can be asked of a scene or a subset: `pixels`, `rays` and `points` each add some methods to both."""
