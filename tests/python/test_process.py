"""Threads, signals, forks, panics, and the command that the wheel brings."""

import doctest
import os
import random
import re
import signal
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

import certalog
import pyarrow as pa
import pytest
from certalog import _calls, _native

COMMAND = Path(sysconfig.get_path("scripts"), "certalog")
unix = pytest.mark.skipif(os.name != "posix", reason="it needs signals or fork")


@pytest.fixture
def tangle(db: certalog.Session) -> certalog.Session:
    """A random graph, whose maximal independent sets are its repairs. Nobody can count them."""
    rng, size = random.Random(1), 400
    db.add("V", pa.table({"v": range(size), "w": [rng.randint(1, 1000) for _ in range(size)]}))
    db.add("E", pa.table({end: [rng.randrange(size) for _ in range(8 * size)] for end in "ab"}))
    db.load("trusted E. V(a, _), V(b, _), E(a, b), a != b -> false.")
    return db


@unix
def test_ctrl_c_stops_the_work_and_keeps_the_session(tangle: certalog.Session) -> None:
    # A background job starts with the signal ignored. The time limit turns a hang into a failure.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    tangle.timeout = 60
    # The timer's thread runs only if the GIL is free.
    for endless in (tangle.count_repairs, lambda: tangle.sql("select sum(w) from V")):
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            endless()
        assert tangle.query("V(v: 0)").verdict == "unknown"


def test_a_time_out_gives_bounds_that_are_marked(tangle: certalog.Session) -> None:
    total = sum(w for _, w in tangle.repair().table("V"))
    tangle.timeout = 3
    with pytest.raises(certalog.Error, match="undecided") as caught:
        tangle.sql("select sum(w) as w from V")
    answer = caught.value.answer
    assert caught.value.kind == "timeout" and answer.columns == ["w_low", "w_high", "exact"]
    ((low, high, exact),) = answer.rows()
    assert low <= total <= high and exact is False


def test_threads_share_a_session(db: certalog.Session) -> None:
    db.load("relation T(thread, n).")
    counts = {}

    def work(thread: int) -> None:
        for n in range(20):
            db.load(f"T({thread}, {n}).")
            counts[thread, n] = len(db.query(f"T({thread}, n)"))

    threads = [threading.Thread(target=work, args=(thread,)) for thread in range(4)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert counts == {(thread, n): n + 1 for thread in range(4) for n in range(20)}


def run(*arguments: object, **options: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        list(map(str, arguments)), capture_output=True, text=True, timeout=120, check=False, **options
    )


@unix
def test_it_needs_no_library_and_works_after_a_fork() -> None:
    script = """
import os, sys
sys.modules.update(pandas=None, polars=None, pyarrow=None, numpy=None)
import certalog
db = certalog.Session()
db.load("T(1). T(2).")
db.add("U", db.query("T(x)"))
for _ in range(100):
    rows = db.query("U(x)").rows()
    if os.fork() == 0:
        os._exit(db.query("U(x)").rows() != rows)
    assert os.wait()[1] == 0
print(rows)
try:
    db.query("T(x)").to_pandas()
except certalog.Error as error:
    print(error)
"""
    done = run(sys.executable, "-c", script)
    assert done.stdout == "[(1,), (2,)]\n`to_pandas` needs pandas; install it with `pip install pandas`\n", done.stderr


def test_a_panic_becomes_an_error(db: certalog.Session) -> None:
    db.load("T(1).")
    table, *_ = db._native.ask("T(x)", False, False, False)
    assert isinstance(table, _native.Table)
    with pytest.raises(certalog.Error, match="a fault in Certalog") as caught:
        _calls.call(table.shown, 1)
    assert caught.value.kind == "internal"


def test_the_command(examples: Path) -> None:
    program = examples / "customers/customers.cqa"
    assert run(COMMAND, "query", program, "--format", "csv").stdout == "name,city\nAda,Lille\nBo,Buffalo\nDev,Buffalo\n"
    assert [run(COMMAND, *line).returncode for line in (["check", program], ["--nope"])] == [1, 2]
    assert run(COMMAND, input="T(1).\n?- T(1).\n").stdout == "true\n"
    assert run(sys.executable, "-m", "certalog", "--version").stdout == f"certalog {certalog.__version__}\n"


def test_the_example(examples: Path) -> None:
    done = run(sys.executable, examples / "customers/frames.py")
    assert done.returncode == 0, done.stderr
    assert re.search(r"Bo +80.0 +89.0", done.stdout) and "If the newest row wins: true" in done.stdout


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
@pytest.mark.filterwarnings("ignore::certalog.Note")
def test_the_docs_show_what_their_code_gives(page: str, examples: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(examples.parent)
    code = "\n".join(re.findall("```pycon\n(.*?)```", Path(page).read_text(encoding="utf-8"), re.DOTALL))
    results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(code, {}, page, page, 0))
    assert results.attempted > 0 and results.failed == 0
