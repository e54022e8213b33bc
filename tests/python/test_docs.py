import re
import sys
from pathlib import Path

import numpy as np
import pytest

import mfcma
from manual import FENCED, first_line, matches, programs_in
from manual_programs import NOT_RUN, WITH_PROGRAMS, check, each_program, save_files
from mfcma._library import library
from support import BUILD, COMMAND, ROOT, execute, output_of, run

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize("program", each_program(with_torch=False))
def test_a_program_prints_what_its_page_shows(program):
    check(program)


def test_each_block_that_is_not_run_stands_once():
    blocks = [code for page in WITH_PROGRAMS for _, code in FENCED.findall(page.read_text())]
    assert sorted(line for line in map(first_line, blocks) if line in NOT_RUN) == sorted(NOT_RUN)


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/guides/*.md")), ids=lambda page: page.name)
def test_a_guide_opens_with_a_program(page):
    assert programs_in(page.read_text().partition("\n## ")[0])


@pytest.mark.parametrize(
    "text",
    [
        "```sh\nls\n```\n",
        "```sh\nls\n```\n```text\n...\n```\n",
        "```sh\nls\n```\n```sh\nls\n```\n```text\na\n```\n",
        "```py\nprint(1)\n```\n```text\n1\n```\n",
        "```c\n/* unused.c */\nint a;\n```\n",
        "```text\nfrom nothing\n```\n",
        "Run this:\n\n    ls\n",
        "- Run this:\n  ```sh\n  ls\n  ```\n",
    ],
)
def test_a_block_that_would_go_unchecked_is_refused(text):
    with pytest.raises(ValueError):
        programs_in(text)


def test_only_the_output_shown_matches():
    shown = "f 0.5\ntook ... s\n...\n"
    assert matches("f 0.5\ntook 3 s\n", shown) and matches("f 0.5\ntook 4 s\nand\nmore\n", shown)
    for wrong in ("", "f 0.5\n", "f 0.55\ntook 3 s\n", "f 015\ntook 3 s\n", "f nan\ntook 3 s\n"):
        assert not matches(wrong, shown)
    assert not matches("f 0.5\nmore\n", "f 0.5\n")


def test_the_examples_in_the_help_improve_within_a_few_thousand_evaluations():
    programs = programs_in((ROOT / "docs/guides/function.md").read_text())
    save_files(next(program for program in programs if "mine.c" in program.files))
    output_of("cc -O2 -shared -fPIC mine.c -o mine.so")
    examples = re.findall(r"^  mfcma run (.*)", output_of(COMMAND, "--help"), re.MULTILINE)
    assert len(examples) == 2
    for example in examples:
        run(example, "--seed 1 --max-evals 10000 --log log.csv")
        best = np.genfromtxt("log.csv", delimiter=",", names=True)["best_f"]
        assert best[-1] < 0.7 * best[0]


def test_the_deblurring_example_sharpens_its_picture():
    printed = output_of(Path(sys.executable), ROOT / "examples/deblur.py", "picture.png")
    blurred, recovered = map(float, re.findall(r"[\d.]+\d", printed))
    assert recovered < 0.7 * blurred
    assert Path("picture.png").stat().st_size > 1000


def test_the_c_api_example_runs():
    assert float(output_of(BUILD / "examples/minimize").split()[2]) < 0.99 * 100_000


def test_the_options_page_is_current():
    generated = output_of(Path(sys.executable), ROOT / "scripts/options_page.py")
    assert (ROOT / "docs/reference/options.md").read_text() == generated


def prose_of(page):
    return FENCED.sub("", page.read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    """As plain Markdown, whose anchors are GitHub's. scripts/build-manual checks the site's."""
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose_of(linked).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_deblurring_example_overwrites_nothing():
    Path("photo.png").write_text("mine")
    done = execute(Path(sys.executable), ROOT / "examples/deblur.py", "photo.png")
    assert done.returncode == 2 and Path("photo.png").read_text() == "mine"


def test_the_reference_is_current_and_has_every_key():
    page = (ROOT / "docs/reference/calls.md").read_text()
    assert page == output_of(Path(sys.executable), ROOT / "scripts/reference_page.py")
    keys = re.findall(r"`(\w+)`", page.partition("## The keys")[2].partition("## Exit")[0])
    assert set(keys) == set(run("--objective sphere --dim 2 --max-generations 1"))


def names_in_results_table(heading):
    section = (ROOT / "docs/start/results.md").read_text().partition(f"## {heading}\n")[2]
    cells = re.findall(r"^\| (`.*?) \|", section.partition("\n## ")[0], re.MULTILINE)
    return set(re.findall(r"`(.*?)`", "".join(cells)))


def test_every_field_of_the_result_is_explained():
    result = mfcma.minimize(sum, dim=2, max_generations=1)
    assert names_in_results_table("The fields") == set(result)


def test_every_stop_is_explained():
    stops = {library.mfcma_stop_name(number).decode() for number in range(100)}
    assert names_in_results_table("The stops") == stops - {"running", "unknown"}
