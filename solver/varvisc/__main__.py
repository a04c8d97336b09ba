import sys

from varvisc.cli import main

sys.exit(main())
