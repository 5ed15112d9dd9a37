"""Another way to say `hsfde`."""

from hsfde_cli import main

raise SystemExit(main())
