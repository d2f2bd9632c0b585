"""Foreign files to and from pictures. A format is a module or package here, and a row in table.py."""
