import sys

from pl_tsp._cli import main

sys.exit(main())
