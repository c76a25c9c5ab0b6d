"""What users read and write: problem files, tables of readings, operators and run folders."""
