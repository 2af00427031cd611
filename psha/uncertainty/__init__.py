"""What the mean hides: the rates of every branch, and the fractiles and shares made from them."""
