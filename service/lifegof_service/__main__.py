from lifegof_service.cli import main

main()
