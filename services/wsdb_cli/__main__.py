from wsdb_cli.main import main

main()
