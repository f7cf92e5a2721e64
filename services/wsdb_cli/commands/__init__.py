"""One module for each command. They import slow libraries late, to keep a cold start short."""
