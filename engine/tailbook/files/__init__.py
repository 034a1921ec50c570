"""Private. Tables as people save them, turned into the model."""
