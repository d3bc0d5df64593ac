"""The PostgreSQL server that peakbase runs in an archive's folder."""
