"""`python -m seldi_openms` is the `seldi-openms` command."""

from .cli import program

if __name__ == "__main__":
    program()
