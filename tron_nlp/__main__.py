"""`python -m tron_nlp` is the command line."""

from tron_nlp.cli import main

if __name__ == "__main__":
    main()
