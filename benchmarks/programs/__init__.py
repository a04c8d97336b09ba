"""A module for each program, run as: python -m MODULE RUN_AS_JSON FOLDER.

It writes the program's input into FOLDER, and starts the program with `timed.time_round`. It leaves
there either varvisc's run.nc, or an answers.json with any of `dataset.ANSWERS`.
"""
