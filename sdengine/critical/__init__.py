"""Critical solutions, their modes, and the continuation of periodic waves."""
