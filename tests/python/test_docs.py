import re
import sys
from pathlib import Path

import numpy as np
import pytest

import mfcma
from support import BUILD, COMMAND, ROOT, execute, output_of, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/python.md", "docs/restrictions.md", "docs/fits.md"]
)
def test_the_python_examples_run(page):
    Path("example.py").write_text("\n".join(blocks(ROOT / page, "python")))
    assert "mfcma.minimize" in Path("example.py").read_text()
    output_of(Path(sys.executable), "example.py")


def test_the_readmes_c_example_runs_as_it_says():
    Path("mine.c").write_text(*blocks(ROOT / "README.md", "c"))
    Path("build").symlink_to(BUILD)
    Path("run.sh").write_text(next(b for b in blocks(ROOT / "README.md", "sh") if "mine.c" in b))
    summary = output_of("sh -e run.sh")
    assert float(re.search(r"best f +(\S+)", summary)[1]) <= 1e-8
    assert "large" in summary and "backend      cpu" in summary


def test_the_examples_in_the_help_improve_within_a_few_thousand_evaluations():
    Path("mine.c").write_text(*blocks(ROOT / "README.md", "c"))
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
    assert (ROOT / "docs/options.md").read_text() == generated


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_deblurring_example_overwrites_nothing():
    Path("photo.png").write_text("mine")
    done = execute(Path(sys.executable), ROOT / "examples/deblur.py", "photo.png")
    assert done.returncode == 2 and Path("photo.png").read_text() == "mine"


def test_the_reference_is_current_and_has_every_key_and_field():
    page = (ROOT / "docs/reference.md").read_text()
    assert page == output_of(Path(sys.executable), ROOT / "scripts/reference_page.py")
    keys = re.findall(r"`(\w+)`", page.partition("`--json`")[2].partition("## Stops")[0])
    assert set(keys) == set(run("--objective sphere --dim 2 --max-generations 1"))
    fields = re.findall(r"^([\w, ]+) :", page.partition("## The result")[2], re.MULTILINE)
    assert set(", ".join(fields).split(", ")) == set(mfcma.minimize(sum, dim=2, max_generations=1))
