"""Kirchhoff time migration of a 3-D survey, of its supergathers, or of its stack."""
