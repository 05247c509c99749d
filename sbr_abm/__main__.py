from sbr_abm.cli.app import main

main()
