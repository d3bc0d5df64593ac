from peakbase.cli import main

main()
