"""`python -m wsnlab`."""

from wsnlab.cli import main

main()
