"""Which readings are faulty, and which meters are poor or copy one another."""
