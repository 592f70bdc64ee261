import sys

from algprony.cli import main

sys.exit(main())
