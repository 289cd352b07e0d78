"""`fit`: a trace becomes an instance with a source and a service law, if any will do."""
