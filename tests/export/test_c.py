import re
import subprocess

import pytest

from myoedge.export.c import c_header

STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
FOLLOW = """
#include <stdio.h>
#include "m.h"
int main(void) {
  static m_state s;
  uint16_t counts[M_CHANNELS];
  if (!m_self_check(&s)) return 1;
  m_begin(&s);
  for (long n = 0; fread(counts, sizeof counts, 1, stdin); ++n) {
    if (!m_feed(&s, counts)) continue;
    printf("%ld %d %d %d", n, s.result.value, s.result.confidence, s.result.digest);
    for (int i = 0; i < s.windows.count; ++i) printf(" %d", s.windows.values[i]);
#ifdef M_OUTPUTS
    printf(" %d %d", s.control.state, s.control.value);
    for (uint8_t i = 0; i < M_OUTPUTS; ++i) printf(" %d", m_level(&s, i));
#endif
    puts("");
  }
}
"""
TOGETHER = """
#include "hand.h"
#include "voting.h"
#include "angle.h"
#include "hand.h"
static hand_state a;
static voting_state b;
static angle_state c;
const char *name(int32_t value) { return voting_label(value); }
int main(void) { return !(hand_self_check(&a) && voting_self_check(&b) && angle_self_check(&c)); }
"""


def run(folder, source, *flags, given=b""):
    command = ["gcc", "-std=c99", *STRICT, *flags, "-I.", "-xc", "-", "-o", "program"]
    subprocess.run(command, input=source.encode(), cwd=folder, check=True)
    return subprocess.run([folder / "program"], input=given, capture_output=True)


@pytest.mark.parametrize("name", ["hand", "voting", "angle", "linear"])
def test_the_header_equals_the_twin(name, models, trial, tmp_path):
    counts, twin = trial(models[name])
    (tmp_path / "m.h").write_text(c_header(models[name], "m"))
    sanitized = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    done = run(tmp_path, FOLLOW, *sanitized, given=counts.astype("<u2").tobytes())
    assert done.returncode == 0, done.stderr
    assert [list(map(int, line.split())) for line in done.stdout.splitlines()] == twin


@pytest.fixture(scope="module")
def headers(models, tmp_path_factory):
    folder = tmp_path_factory.mktemp("headers")
    for name, model in models.items():
        (folder / f"{name}.h").write_text(c_header(model, name))
    return folder


@pytest.mark.parametrize("language", ["-xc -std=c99", "-xc++ -std=c++11"])
@pytest.mark.parametrize(
    "compiler", ["gcc", "avr-gcc -mmcu=atmega2560", "arm-none-eabi-gcc -mthumb -mcpu=cortex-m3"]
)
def test_models_share_a_program_with_no_warning(compiler, language, headers):
    command = [*compiler.split(), *language.split(), *STRICT, "-Os", "-I.", "-c", "-", "-o", "x.o"]
    done = subprocess.run(command, input=TOGETHER, cwd=headers, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_models_that_share_a_program_pass_their_checks(headers):
    assert run(headers, TOGETHER, "-O2").returncode == 0


def test_labels_stay_text(models, headers):
    source = """#include <stdio.h>
    #include "voting.h"
    int main(void) { for (int i = -1; i < 4; ++i) printf("%s|", voting_label(i)); }"""
    assert run(headers, source).stdout.decode().split("|") == ["", *models["voting"].labels, "", ""]


@pytest.mark.parametrize(
    "before",
    [
        r"neuron 2: weights, bias, shift\n  ",
        r"m_config MYO_FLASH = \{[^;]*?\{\{\d+, \d+, ",  # the lowest bits of a coefficient
        r"// class_levels\n +\d+, \d+, ",
        r"table\[65\] MYO_FLASH = \{\s+0, +1023, +",  # in the core, so only the vectors can tell
        r"\(y \+ (?=128\) >> 8)",
    ],
)
def test_the_self_check_fails_when_one_number_changes(before, models, tmp_path):
    text = c_header(models["voting"], "m")
    step = 64 if "128" in before or "1023" in before else 1
    text, changes = re.subn(
        rf"({before})(\d+)", lambda m: f"{m[1]}{int(m[2]) ^ step}", text, count=1
    )
    (tmp_path / "m.h").write_text(text)
    assert changes == 1 and run(tmp_path, FOLLOW).returncode == 1
