from eddyline.cli.main import main

main()
