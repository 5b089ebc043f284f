"""Units as test cells spell them."""
