"""The structs and the sources that the cuda and native backends share."""
