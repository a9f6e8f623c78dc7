"""The report on a line: one page, drawn from the files that its flow has left."""
