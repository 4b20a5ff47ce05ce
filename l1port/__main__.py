from l1port.cli import main

main()
