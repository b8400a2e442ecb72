"""Write a Result as a file, and keeps text as text."""
