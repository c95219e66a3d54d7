from stocktwin.cli import main

main()
