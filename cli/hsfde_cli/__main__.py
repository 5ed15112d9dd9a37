from hsfde_cli import main

raise SystemExit(main())
