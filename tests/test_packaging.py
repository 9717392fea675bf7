"""Installed outside the checkout, the package has all that it needs."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def build_wheel(folder):
    # By way of the source distribution, so that both are whole.
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True, capture_output=True
    )
    return str(next(folder.glob("*.whl")))


def git_url(_):
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("not a git checkout")
    return f"git+{ROOT.as_uri()}"


def message(**fields):
    body = json.dumps({"jsonrpc": "2.0", **fields}).encode()
    return b"Content-Length: %d\r\n\r\n%s" % (len(body), body)


@pytest.mark.parametrize("source", [build_wheel, git_url])
def test_why_and_lsp_work_when_installed(source, tmp_path):
    home = tmp_path / "environment"
    venv.create(home)
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    python = shutil.which("python", path=paths["scripts"])
    install = ["-m", "pip", "--python", python, "install", "--quiet", "--no-deps", source(tmp_path)]
    subprocess.run([sys.executable, *install], check=True)
    # The dependencies are borrowed. A borrowed folder's own .pth files, which lead to the
    # checkout, are not read.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    whydl = shutil.which("whydl", path=paths["scripts"])
    options = {"cwd": tmp_path, "env": os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}}
    where = subprocess.check_output(
        [python, "-c", "import whydl; print(whydl.__file__)"], **options
    )
    assert str(home) in where.decode()

    text = "e(1, 2). e(2, 1).\np(X) :- e(X, _).\np(Y) :- p(X), e(X, Y).\n?- p(2)."
    (tmp_path / "p.dl").write_text(text)
    found = json.loads(subprocess.check_output([whydl, "why", "p.dl", "--json"], **options))
    assert (len(found["supports"]), found["complete"]) == (2, True)

    document = {
        "uri": (tmp_path / "p.dl").as_uri(),
        "languageId": "datalog",
        "version": 1,
        "text": text,
    }
    with subprocess.Popen(
        [whydl, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options
    ) as server:

        def send(**fields):
            server.stdin.write(message(**fields))
            server.stdin.flush()

        def answer(number):
            while True:
                length = int(server.stdout.readline().split()[1])
                while server.stdout.readline().strip():
                    pass
                reply = json.loads(server.stdout.read(length))
                if reply.get("id") == number and "method" not in reply:
                    return json.dumps(reply["result"])

        send(
            id=0,
            method="initialize",
            params={"processId": None, "rootUri": None, "capabilities": {}},
        )
        answer(0)
        send(method="initialized", params={})
        send(method="textDocument/didOpen", params={"textDocument": document})
        place = {"textDocument": {"uri": document["uri"]}, "position": {"line": 3, "character": 3}}
        for number in range(1, 200):
            send(id=number, method="textDocument/hover", params=place)
            if "e(2, 1)" in answer(number):
                break
        else:
            pytest.fail("no hover showed a support")
        send(id=200, method="shutdown")
        answer(200)
        send(method="exit")
        assert server.wait(60) == 0
