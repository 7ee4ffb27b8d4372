import json
import os
import shutil
import subprocess

import pytest
from typer.testing import CliRunner

from dvsinr.cli import app

# Numbers with all their digits, and text as its bytes, so that nothing rests on an encoding.
SHOW = r"""
function show(x)
  if ischar(x) printf('{"bytes": [%s]}', strjoin(arrayfun(@num2str, double(x), 'Un', 0), ','));
  elseif iscell(x) printf('['); for i = 1:numel(x) printf(repmat(',', 1, i > 1)); show(x{i}); end
    printf(']');
  else text = strjoin(arrayfun(@(v) sprintf('%.17g', v), x(:)', 'Un', 0), ',');
    text = strrep(strrep(text, 'Inf', 'Infinity'), 'NaN', 'null');
    if isscalar(x) printf('%s', text); else printf('[%s]', text); end
  end
end
"""


@pytest.fixture
def export(tmp_path):
    def export(folder, *flags, to=tmp_path / "out.mat"):
        arguments = ["export", str(folder), "--to", str(to), *flags]
        assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
        return to

    return export


@pytest.fixture
def octave(tmp_path):
    """Checks that each expression has the given value, with the file loaded as r. NaN is None."""
    if shutil.which("octave-cli") is None:
        stop = pytest.fail if os.environ.get("DVSINR_REQUIRE_OCTAVE") else pytest.skip
        stop("there is no octave-cli on the PATH")

    def decode(line):
        return json.loads(line, object_hook=lambda text: bytes(text["bytes"]).decode())

    def check(path, expected):
        lines = "".join(f"show({expression}); disp('');\n" for expression in expected)
        (script := tmp_path / "check.m").write_text(f"1;{SHOW}r = load('{path}');\n{lines}")
        command = ["octave-cli", "--norc", "--no-history", str(script)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "warning" not in done.stderr
        assert dict(zip(expected, map(decode, done.stdout.splitlines()), strict=True)) == expected

    return check
