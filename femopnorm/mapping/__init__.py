"""Structure and loads together give a response map at each point of the box."""
