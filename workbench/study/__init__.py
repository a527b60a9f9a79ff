"""What outlasts one solve: a case with its edits and runs, and the file that holds them."""
