"""What a fit may see, and how any method is fitted, asked, audited and given intervals."""
