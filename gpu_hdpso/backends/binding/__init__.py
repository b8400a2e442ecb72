"""This package holds the structs and the sources that the cuda and native backends share."""
