from madad.cli import main

main()
