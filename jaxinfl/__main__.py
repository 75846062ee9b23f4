import sys

from jaxinfl.cli import main

sys.exit(main())
