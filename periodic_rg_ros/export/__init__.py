"""The scalar-law governor as two files of C99."""
