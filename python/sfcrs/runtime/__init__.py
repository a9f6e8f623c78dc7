"""Running a method over a line one block of output midpoints at a time."""
