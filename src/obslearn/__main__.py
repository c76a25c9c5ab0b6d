from obslearn.cli import main

main()
