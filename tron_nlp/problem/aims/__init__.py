"""What a plan is for. An aim is a file, with its running cost, its ranked value, its bound and its words."""
