"""Run the command line as `python -m myoedge`."""

from myoedge.cli import main

main()
