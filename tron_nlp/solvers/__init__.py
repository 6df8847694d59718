"""One method a file behind one small protocol, and the code that runs, scores and stores them."""
