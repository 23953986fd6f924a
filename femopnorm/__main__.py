from femopnorm.cli import program

program()
