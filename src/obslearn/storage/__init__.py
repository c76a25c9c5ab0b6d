"""What is written to disk: operator files and their versions, run folders and tables of states."""
