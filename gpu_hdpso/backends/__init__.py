"""Three ways to run the same search. They know nothing of files or terminals."""
