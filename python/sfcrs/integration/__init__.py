"""sfcrs in other tools: flows for SCons, and installation into Madagascar."""
