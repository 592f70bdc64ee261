"""The theorems of the paper, checked on examples."""
