"""Make several files of tools/draw in one process, since starting one takes longer than a draw.

usage: draws.py TOOL FILE...    where each file is named KIND_FAMILY_SEED.csv
"""
import runpy
import sys
from pathlib import Path

draw = runpy.run_path(sys.argv[1])["draw"]
for path in map(Path, sys.argv[2:]):
    kind, family, seed = path.stem.split("_")
    unfinished = path.with_suffix(".part")
    draw(kind, family, int(seed)).to_csv(unfinished, index=False, float_format="%.5f")
    unfinished.replace(path)
