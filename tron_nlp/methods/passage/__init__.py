"""Planning for the aim "arrival": the rules that towns use, and the search that starts from them."""
