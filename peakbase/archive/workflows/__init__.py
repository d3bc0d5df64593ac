"""Work that takes several transactions, as functions of the database."""
