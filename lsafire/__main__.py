"""`python -m lsafire` is the `lsafire` command."""

from lsafire.cli.main import main

if __name__ == "__main__":
    main(prog_name="lsafire")
