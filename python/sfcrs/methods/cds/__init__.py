"""The common-diffraction-surface stack."""
