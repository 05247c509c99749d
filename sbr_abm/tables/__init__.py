"""The one reader of users' text files and tables."""
