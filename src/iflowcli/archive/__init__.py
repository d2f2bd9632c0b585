"""A foreign file to and from a record: joins a format to the codec, stores what it cannot model, and verifies."""
