"""Make several files of tools/draw-areas in one process, since starting one takes longer than a draw.

usage: areas.py TOOL LAYER FILE...    where each file is named NAME_SEED.csv
"""
import contextlib
import runpy
import sys
from pathlib import Path

tool, layer, *files = sys.argv[1:]
for path in map(Path, files):
    sys.argv = [tool, layer, path.stem.split("_")[-1]]
    unfinished = path.with_suffix(".part")
    with open(unfinished, "w") as file, contextlib.redirect_stdout(file):
        runpy.run_path(tool)
    unfinished.replace(path)
