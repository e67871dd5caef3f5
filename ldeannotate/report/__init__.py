"""The files and the summary that tell a designer what was found."""
