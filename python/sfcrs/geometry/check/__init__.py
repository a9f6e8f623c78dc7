"""The check of a line's geometry as a whole.

What has only one possible reading is settled, with a warning. Anything else that disagrees is named, with its cure.
`headers` compares coordinates, offsets, CDP numbers and elevations; `axes` and `velocity` add the record and v0.
"""
