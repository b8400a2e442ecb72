"""What every reader needs of text: files, encodings, numbers, times and known words."""
