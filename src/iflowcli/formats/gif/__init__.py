"""GIF files, byte for byte. docs/format/gif.md has the envelope and the recipe."""
