from varineq.cli import main

main(prog_name="varineq")
