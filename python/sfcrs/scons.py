"""Madagascar's `Flow` and `Result` for SConstruct files, where Madagascar is not installed.

    from sfcrs.scons import Flow, Result

    Flow("traces head", "line.sgy", "crsread tape=$SOURCE tfile=${TARGETS[1]}", stdin=False)
    Flow("stack attr", "traces head", "crszo head=${SOURCES[1]} v0=1800 attr=${TARGETS[1]}")
    Result("stack", "crsplot title='CRS stack'")

A command is split into words as a shell would split it, but no shell runs it: the name of a file stays a name.
"""

from sfcrs.integration.flows import End, Flow, Result

__all__ = ["End", "Flow", "Result"]
