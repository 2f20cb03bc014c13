"""The rules in the builder's words: the device file, and the flags that are short for it."""
