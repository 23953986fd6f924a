from femopnorm.cli import main

main()
