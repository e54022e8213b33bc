"""Finds the programs in the manual's pages, and what each should print.

- A fenced block whose first line, after any `#!`, is a file's name in a comment is saved under that
  name for the programs below it. The name may have folders. The file isn't executable.
- Any other `sh` or `python` block is run, in a new folder. The next block is `text`, and is the
  standard output. A command that fails ends an `sh` block, and fails its test.
- A `python` block that doesn't begin with an import continues the program before it.
- In what is printed, `...` stands for any text, and a line of `...` for any lines.
"""

import re
from dataclasses import dataclass, field

FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
OTHER_CODE = re.compile(r"```|~~~|\n\n(?: {4}|\t)")
FILE_NAME = re.compile(r"(?:#!.*\n)?(?:#|//|/\*) ((?:\w+/)*\w+\.\w+)(?: \*/)?\n")


@dataclass
class Program:
    language: str
    code: str
    output: str
    files: dict[str, str] = field(default_factory=dict)


def first_line(code: str) -> str:
    return next((line for line in code.splitlines() if not line.startswith("#!")), "")


def programs_in(text: str, not_run: tuple[str, ...] = ()) -> list[Program]:
    """Refuses a block that would go unchecked, unless `not_run` has its first line."""
    if OTHER_CODE.search(FENCED.sub("", text)):
        raise ValueError("code must stand in a fenced block, at the margin")
    programs: list[Program] = []
    files: dict[str, str] = {}
    blocks = (block for block in FENCED.findall(text) if first_line(block[1]) not in not_run)
    for language, code in blocks:
        if named := FILE_NAME.match(code):
            files[named[1]] = code
            continue
        if language not in ("sh", "python"):
            raise ValueError(f"nothing runs or prints this block: {first_line(code)}")
        kind, output = next(blocks, ("", ""))
        if kind != "text" or not output.replace("...", "").strip():
            raise ValueError(f"no output follows this block: {first_line(code)}")
        if language == "python" and not code.startswith(("import ", "from ")):
            whole = [program for program in programs if program.language == "python"][-1]
            whole.code += code
            whole.output += output
        else:
            programs.append(Program(language, code, output, dict(files)))
    for name in files:
        top = name.partition("/")[0]
        if not any(top in program.code and name in program.files for program in programs):
            raise ValueError(f"no program uses {name}")
    return programs


def matches(printed: str, shown: str) -> bool:
    lines = (
        r"(?:.*\n)*" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n"
        for line in shown.splitlines()
    )
    return re.fullmatch("".join(lines), printed) is not None
