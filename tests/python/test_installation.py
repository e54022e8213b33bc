import re
import shutil
import sys
from pathlib import Path

import pytest

from support import BUILD, ROOT, execute, needs_toolkit, output_of

CONSUMER = """
#include <mfcma/diagnostics.h>
#include <stdio.h>
static double f(const double *x, size_t n, void *user) { return (x[0] - 3) * (x[0] - 3); }
static void show(const char *topic, const char *text, void *user) { puts(text); }
int main(void) {
    mfcma_solver *solver = NULL;
    double x = 0;
    if (mfcma_create(1, NULL, &solver, NULL) || mfcma_minimize(solver, f, NULL, NULL)) return 1;
    mfcma_get_best(solver, &x, NULL);
    printf("%.5f\\n", x);
    mfcma_describe(show, NULL);
    return 0;
}
"""


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that has been moved."""
    folder = tmp_path_factory.mktemp("installation")
    output_of("cmake --install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def library_folder(prefix):
    return next(prefix.glob("**/libmfcma.so")).parent


@pytest.mark.parametrize(("language", "source"), [("C", "main.c"), ("CXX", "main.cpp")])
def test_find_package(prefix, language, source):
    Path(source).write_text(CONSUMER)
    Path("CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.22)
        project(consumer {language})
        find_package(mfcma 0.1 REQUIRED)
        foreach(library mfcma mfcma_static)
            add_executable(with_${{library}} {source})
            target_link_libraries(with_${{library}} mfcma::${{library}})
        endforeach()""")
    output_of("cmake -S . -B build", Path(f"-DCMAKE_PREFIX_PATH={prefix}"))
    output_of("cmake --build build")
    for program in ("build/with_mfcma", "build/with_mfcma_static"):
        assert output_of(program).startswith("3.00000")


def build_with_pkg_config(prefix, compiler, source):
    """By the manual's recipe."""
    Path(source).write_text(CONSUMER)
    recipe = re.search(
        r"```sh\n(export PKG_CONFIG.*?)```", (ROOT / "docs/install.md").read_text(), re.DOTALL
    )[1]
    recipe = recipe.replace("/opt/mfcma/lib", str(library_folder(prefix)))
    Path("build.sh").write_text(recipe.replace("cc program.c", f"{compiler} {source} -o main"))
    output_of("sh -e build.sh")


@pytest.mark.parametrize(("compiler", "source"), [("cc", "main.c"), ("c++", "main.cpp")])
def test_pkg_config(prefix, compiler, source):
    build_with_pkg_config(prefix, compiler, source)
    assert output_of("./main").startswith("3.00000")
    assert "libmfcma.so.0" in output_of("readelf -d main")


@needs_toolkit
def test_a_moved_installation_finds_its_cuda_module(prefix):
    build_with_pkg_config(prefix, "cc", "main.c")
    for words in (["./main"], [prefix / "bin/mfcma", "info"]):
        lines = output_of(*words).splitlines()
        assert str(prefix) in next(line for line in lines if "libmfcma_cuda.so" in line)


@pytest.mark.skipif(not shutil.which("dpkg"), reason="not a Debian system")
def test_cpack_makes_a_deb_and_a_tarball():
    output_of("cpack --config", BUILD / "CPackConfig.cmake", "-B", Path.cwd())
    assert "./usr/bin/mfcma" in output_of("dpkg -c", *Path().glob("*.deb"))
    assert "include/mfcma/mfcma.h" in output_of("tar -tf", *Path().glob("*.tar.gz"))


def test_the_python_package_brings_the_command():
    script = Path(sys.executable).with_name("mfcma")
    assert '"target"' in output_of(script, "run --objective sphere --dim 200 --target 1e-8 --json")
    assert execute(script, "run --bad").returncode == 2
