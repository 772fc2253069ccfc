from hansim.cli import main

main()
