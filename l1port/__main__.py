import os
import sys

from l1port.cli import main

if __name__ == "__main__":
    if sys.path[0] == os.getcwd():  # last, so that a user's osqp.py does not replace OSQP
        sys.path.append(sys.path.pop(0))
    main()
