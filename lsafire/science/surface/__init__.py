"""What lies on the ground: land cover, volcanoes and countries."""
