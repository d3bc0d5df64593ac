"""The parts of pages that the web tool and the report share."""
