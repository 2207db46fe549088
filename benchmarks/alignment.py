"""Fifty rough mounts for thirty clear days each: python -m benchmarks.alignment [MOUNTS]"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from tests.rough_mounts import judge_rough_mount


def judge(seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as directory:
        result = judge_rough_mount(Path(directory), seed)
    print(*(f"{name} {value:.4g}" for name, value in result.items()), sep=", ", file=sys.stderr, flush=True)
    return result


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        results = pd.DataFrame(pool.map(judge, range(int(sys.argv[1]) if sys.argv[1:] else 50)))
    print(results.drop(columns="seed").describe().loc[["min", "50%", "max"]].round(4))
