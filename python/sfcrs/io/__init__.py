"""RSF, SEG-Y and SU files, and the lines that they hold."""
