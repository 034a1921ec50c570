"""Private. Figures and tables, shared by the pages and the command line."""
