"""Critical solutions, their eigenmodes, and the paper's routes to them."""
