"""Private. One file a public analysis: it reads its tables, computes, and returns a result."""
