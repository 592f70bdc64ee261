"""Reading and writing files. Nothing that is read is ever run as code."""
