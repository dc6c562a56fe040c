"""Laws of time: as requests give them (`forms`), and as solvers use them (`Distribution`)."""
