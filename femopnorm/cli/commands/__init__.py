"""One module for each command, holding a function of its name. They import the library only when run."""
