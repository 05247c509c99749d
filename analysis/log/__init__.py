"""The run folder: the event schema, the manifest and the reader."""
