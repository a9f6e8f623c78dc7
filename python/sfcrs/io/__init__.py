"""RSF files, field files and tables, and the lines that they hold."""
