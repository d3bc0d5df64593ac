"""Figures, drawn once for files, the web tool and the report. They never see a connection."""
