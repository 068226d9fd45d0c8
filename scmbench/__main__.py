from scmbench.cli import main

raise SystemExit(main())
