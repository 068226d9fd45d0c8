"""Only keeps an import path that released docs name."""
