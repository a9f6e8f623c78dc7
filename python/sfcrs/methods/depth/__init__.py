"""Kirchhoff depth migration."""
