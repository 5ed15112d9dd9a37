import sys

from hsfde_dashboard._cli import main

sys.exit(main())
