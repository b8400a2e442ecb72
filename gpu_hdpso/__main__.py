import sys

from gpu_hdpso.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
