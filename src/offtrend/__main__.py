from offtrend.cli import main

raise SystemExit(main())
