"""The command line: a file for each command. Options in, output out."""
