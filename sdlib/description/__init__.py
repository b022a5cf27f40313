"""What users describe: a `Model`, typed or read from a file, and the state that it starts from."""
