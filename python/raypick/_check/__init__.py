"""`raypick check`: proves the methods on a user's own driver and processor."""
