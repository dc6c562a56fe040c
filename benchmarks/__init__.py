"""Speed, memory and accuracy, each measured against something else in the same run."""
