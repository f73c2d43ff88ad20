from loopplan_cli.main import main

main(prog_name="loopplan")
