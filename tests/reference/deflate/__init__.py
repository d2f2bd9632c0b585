"""deflate.md: from plain bytes and a recipe back to a deflate stream."""
