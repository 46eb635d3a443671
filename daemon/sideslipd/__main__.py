"""Makes `python -m sideslipd` the same as the `sideslipd` command."""

from sideslipd.cli.main import main

raise SystemExit(main())
