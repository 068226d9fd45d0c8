"""From paths to the bytes and text of the files in them."""
