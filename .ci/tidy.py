"""Runs clang-tidy on each folder's source files as one translation unit.

Nearly all of clang-tidy's time goes into deal.II's headers, and this way it
reads them once a folder. Where private names clash, the group is split.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# These are checked apart at once, which saves a pass that would fail.
CLASHING = [
    ["source/geometry/solids/facet_tree.cc"],
    ["source/import/solids/facet_polygon.cc"],
    ["source/output/scan_files.cc"],
    ["tests/geometry/surface.cc"],
    ["tests/benchmarks/staircase_baseline.cc"],
]


def compiler_flags(build: Path) -> list[str]:
    """The unit tests' and the module's flags, without GCC's header."""
    entries = json.loads((build / "compile_commands.json").read_text())
    words = [
        word
        for part in ("/tests/main.cc", "/interflux_python.dir/")
        for word in shlex.split(
            next(entry["command"] for entry in entries if part in entry["command"])
        )
    ]
    kept = [
        word
        for before, word in zip(words, words[1:])
        if word.startswith(("-D", "-I", "-isystem", "-std", "-fopenmp", "-m"))
        or before == "-isystem"
    ]
    return kept + [f'-DINTERFLUX_SOURCE_DIR="{ROOT}"', "-w", "-ferror-limit=0"]


def findings(sources: list[Path], flags: list[str]) -> str:
    """What clang-tidy has to say about these files; empty if they pass."""
    with tempfile.NamedTemporaryFile("w", suffix=".cc") as unit:
        unit.writelines(f'#include "{source}" // NOLINT\n' for source in sources)
        unit.flush()
        process = subprocess.run(
            [
                "clang-tidy",
                "--quiet",
                f"--config-file={ROOT / '.clang-tidy'}",
                unit.name,
                "--",
                *flags,
            ],
            capture_output=True,
            text=True,
        )
    if process.returncode == 0:
        return ""
    broken = re.findall(r"^(.+?):\d+:.*clang-diagnostic-error", process.stdout, re.M)
    if broken and len(sources) > 1:
        late = [source for source in sources if str(source) in broken]
        if len(late) in (0, len(sources)):
            late = sources[len(sources) // 2:]
        early = [source for source in sources if source not in late]
        print("Checking apart:", *(source.name for source in late), flush=True)
        return findings(early, flags) + findings(late, flags)
    return process.stdout + process.stderr or f"clang-tidy died on {sources}\n"


def group_of(source: Path) -> str:
    """The folder, except for files that are known to clash with their own."""
    for names in CLASHING:
        if source.resolve() in (ROOT / name for name in names):
            return names[0]
    if source.name.startswith("cad_"):
        return "files that see OpenCASCADE's macros"
    if source.name.startswith("scan_"):
        return "files that see the scans' names"
    if source.read_text(encoding="utf-8").startswith("// The members of "):
        return "files that instantiate members of another's class"
    return str(source.parent)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path, nargs="+")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()

    groups: dict[str, list[Path]] = {}
    for source in options.sources:
        groups.setdefault(group_of(source), []).append(source.resolve())
    largest_first = sorted(groups.values(), key=len, reverse=True)

    flags = compiler_flags(options.build)
    failed = False
    with ThreadPoolExecutor(options.jobs) as pool:
        for text in pool.map(lambda group: findings(group, flags), largest_first):
            print(text, end="", flush=True)
            failed = failed or bool(text)
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()
