"""Sample sheets: reading them, matching their rows to spectra, and storing their labels."""

from peakbase.moved import forwarding

__getattr__ = forwarding(__name__)
