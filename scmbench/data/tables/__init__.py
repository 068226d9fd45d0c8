"""Tables as people export them: find the header, the stamps, the numbers and the layout."""
