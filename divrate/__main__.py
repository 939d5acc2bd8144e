"""`python -m divrate` is the `divrate` command."""

from divrate.cli import main

if __name__ == "__main__":
    main()
