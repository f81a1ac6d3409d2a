from stream_dense.cli.main import main

main()
