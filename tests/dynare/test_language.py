"""Dynare's language as people write it, and each way in which a file is refused."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxinfl as ji
from jaxinfl.models.dynare.language.arithmetic import ARGUMENTS, differentiated
from jaxinfl.models.dynare.language.macros import expanded
from jaxinfl.models.dynare.language.reading import read_file, read_lines
from jaxinfl.models.dynare.language.text import numbered
from jaxinfl.models.dynare.source import from_file, from_record
from tests.dynare import fuzz, models
from tests.dynare.models import AR


def read(text):
    return read_lines("model", numbered(text.split("\n"), "model.mod"))


@pytest.mark.parametrize(
    "text, value",
    [
        ("-2^2 + 2^-1*4", -2),
        ("1 - 2 - 3 + 8/4/2", -3),
        ("1.e-1 + .5D1 + 2*pi", 5.1 + 2 * math.pi),
        ("(1 < 2) + (2 <= 1) + (1 + 1 == 2) + (1 != 1)", 2),
        ("MAX(1, min(2, 3)) * LN(exp(2)) + normcdf(1, 1, 5)", 4.5),
        ("1 + /* ; */ 2 % ; \n + 3 // ;\n", 6),
        ("mu + " * 5000 + "0", 5000),
    ],
    ids=lambda x: str(x)[:20],
)
def test_arithmetic(text, value):
    assert read(f"{AR}rho = {text};").values["rho"] == pytest.approx(value)


@pytest.mark.parametrize("kind", [*ARGUMENTS, "*", "/", "^", "-"])
@given(st.floats(0.1, 0.45), st.floats(0.5, 0.9))
def test_each_derivative_is_that_of_finite_differences(kind, a, b):
    a += kind == "acosh"
    text = f"a {kind} b" if kind not in ARGUMENTS else f"{kind}({', '.join('ab'[: ARGUMENTS[kind]])})"
    roots = [read(f"var a b; model; {text}; a + b; end;").equations[0].node]
    ((_, slopes),) = differentiated(roots, point := {"a": a, "b": b})
    for (name, _), slope in slopes.items():
        up, down = (differentiated(roots, point | {name: point[name] + step})[0][0] for step in (1e-6, -1e-6))
        assert slope == pytest.approx((up - down) / 2e-6, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize(
    "text, lines",
    [
        ("@#define n = 2 + 1 // three\n@#for i in 1:n when i != 2\nx@{i}(@{-i})\n@#endfor", "x1(-1) x3(-3)"),
        ('@#for (a, b) in ["h", "f"] * (1:2) when b > 1\n@{a}@{b}\n@#endfor', "h2 f2"),
        ('@#define f(x) = "<" + x + y\n@#define y = ">"\n@{f("a")} @{length("abc"[2:3])}', "<a> 2"),
        ("@{[i^2 for i in 1:5 when mod(i, 2) == 0]} @{[i in 6:-2.5:0 when i > 1]}", "[4, 16] [6, 3.5]"),
        ('@{[1, 2] + [2] - [1]} @{[1, 2] | [2, 3]} @{[1, 2] & [2]} @{"b" in ["a"]}', "[2, 2] [1, 2, 3] [2] false"),
        ('@{(real) "1" + 2} @{(string) (3 + 4) + "!"} @{sum((array) 5 + (array) 6)} @{1/4}', "3 7! 11 0.25"),
        ("@#define a\n@#ifndef a\nno\n@#elseif !defined(b) && (a || b)\nyes\n@#else\nno\n@# endif", "yes"),
        ("@#define a = [1, \\\\\n 2]\n@{a[2]} % @{nothing}\n% @#error no", "2 % @{nothing} % @#error no"),
    ],
)
def test_macros(text, lines, tmp_path):
    found, fault = expanded(models.written(tmp_path, text))
    assert not fault and " ".join(line.text for line in found) == lines


def test_includes_encodings_and_the_place_of_a_fault(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "ar.inc").write_bytes(f"// Grohé\n{AR}".replace("\n", "\r\n").encode("latin-1"))
    path = models.written(tmp_path, '@#includepath "parts"\n@#include "ar.inc"\nparameters b (long_name=\'é;\');')
    assert read_file(path).values["rho"] == 0.5 and read_file(path).words == {"b": "é;"}
    (tmp_path / "parts" / "ar.inc").write_text(AR.replace("mu + rho", "mu +\n\n roh"))
    with pytest.raises(ji.InputError, match=r"parts/ar.inc, line 6: 'roh' is not declared. Did you mean 'rho'"):
        read_file(path)


def test_includes_stay_inside_the_folder(tmp_path):
    (folder := tmp_path / "model").mkdir()
    (tmp_path / "other.mod").write_text(AR)
    (folder / "link.mod").symlink_to(tmp_path / "other.mod")
    for line in ('include "../other.mod"', 'include "link.mod"', f'include "{tmp_path}/other.mod"', 'includepath ".."'):
        with pytest.raises(ji.InputError, match=r"line 1: .* lies outside the model's folder"):
            read_file(models.written(folder, f"@#{line}"))


def test_the_model_is_taken_at_the_first_command_and_the_rest_is_noted(tmp_path):
    text = f"""close all; clc
    {AR}
    scale = 2; names = {{'a;', 'b'}}; fprintf('%d\\n', scale')  % it's shown
    options_.nograph = 1;
    for i = 1:3, disp(i); end
    verbatim;
        figure; plot([1 2; ...
        3 4])
    end;
    rho = 0.4 * scale;
    identification;
    stoch_simul(order = 2, conditional_variance_decomposition = [1 4], hp_filter = 1600) y;
    rho = 0.1; set_param_value('rho', 0.2); ramsey_model; @{{undefined}}
    """
    source = from_file(models.written(tmp_path, text))
    notes = " ".join(source.file.notes)
    assert source.file.values["rho"] == 0.8 and source.file.command.listed == ["y"]
    assert not [
        x for x in ("line 1, and", "identification", "order 2", "hp_filter", "What follows") if x not in notes
    ], notes
    again = from_record(source.record())
    assert again == source and again.file.values == source.file.values and "shown" not in str(source.record())


REFUSALS = [
    (AR.replace("0.5;", "0.5"), r"line 3: syntax error at 'mu = 1'"),
    (AR.replace("+ e;", "+ e"), r"line 4: the statement before 'end' lacks its semicolon"),
    (AR.replace("(y(-1) - mu)", "(y(-1) - mu"), r"line 4: syntax error: the statement ends too soon"),
    (AR.replace("rho * (", "rho ("), r"line 4: a lead or a lag of 'rho' is a whole number. Is a \* missing"),
    (AR.replace("+ e;", "+ x(-1);"), r"line 4: 'x' is not declared"),
    (AR.replace("var y;", "var y z;"), r"line 4: the model has 1 equation for 2 variables.* No equation has z"),
    (AR + "/* open", r"line 6: this comment is never closed"),
    (AR + "model; y = 1;", r"line 6: the block model is never closed"),
    (AR + "y = 1;", r"line 6: 'y' is a variable, where a parameter belongs"),
    (AR + "parameters y;", r"line 6: 'y' is declared as a variable already"),
    (AR + "set_param_value('rho', 0.9)", r"line 6: .*set_param_value"),
    (AR + "M_.params(1) = 0.9;", r"line 6: .*sets a part of the model from MATLAB"),
    (AR + "a = 1; rho = 0.9;", r"line 6: .*sets a part of the model from MATLAB"),
    (AR + "[a, rho] = deal(1, 2);", r"line 6: .*sets a part of the model from MATLAB"),
    (AR + "options_.loglinear = 1;", r"line 6: .*sets an option from MATLAB"),
    (AR + "load values", r"line 6: 'load values' is no statement"),
    (AR + "calibrate;", r"line 6: 'calibrate' is no statement"),
    (AR + "system('ls')", r"line 6: .* is no statement"),
    (AR + "a = fzero(@f, 1);\nrho = a;", r"line 7: 'a' is computed by MATLAB \(model.mod, line 6\)"),
    (AR + "a = 1;\nif rand > 0\na = 2;\nend\nrho = a;", r"line 10: 'a' is computed by MATLAB"),
    (AR + "if 0\nrho = 0.9;\nend", r"line 7: this statement stands inside MATLAB's 'if 0'"),
    (AR + "rho = mine(1);", r"line 6: 'mine' is no function of Dynare's"),
    (AR + "rho.prior(shape=beta, mean=0.5);", r"line 6: "),
    (AR + "ramsey_model;", r"line 6: ramsey_model is refused"),
    (AR + "occbin_constraints;\nend;", r"line 6: occbin_constraints is refused"),
    (AR + "simul(periods=10);", r"line 6: simul is refused: there is no support for perfect foresight"),
    (AR + "stoch_simul(partial_information);", r"line 6: the option partial_information is not supported"),
    (AR + "estimated_params; rho, 1, 2, beta_pdf, 1, 1; end;", r"line 6: a row is NAME"),
    (AR + "estimated_params; rho, beat_pdf, 1, 1; end;", r"line 6: .*Did you mean 'beta_pdf'"),
    (AR + "shocks; corr e, y = 0.5; end;", r"line 6: a correlation is of two shocks"),
    ("@#if 1\n" + AR, r"line 1: this @#if has no @#endif"),
    ("@#if a\n@#endif", r"line 1: the macro variable 'a' is not defined"),
    ('@#include "model.mod"', r"nested past the limit of 40"),
    ("@#define f(x) = f(x)\n@{f(1)}", r"line 2: .*nested past the limit"),
    ("@#for i in 1:1e9\n@#endfor", r"line 1: the macros take more than the limit"),
    ("@#for i in 1:999\n@#for j in 1:999\n@#endfor\n@#endfor", r"the macros take more than the limit"),
    ('@#define a = "ab"\n@#for i in 1:99\n@#define a = a + a\n@#endfor', r"the macros take more than the limit"),
    ("@#define a = [1]\n@#for i in 1:99\n@#define a = [a, a]\n@#endfor", r"past the limit|more than the limit"),
    ("@#for i in 1:99999\n" + "%" * 100 + "\n@#endfor", r"past the limit of 2 MB"),
    (AR + "rho = " + "(" * 200 + "1" + ")" * 200 + ";", r"line 6: brackets are nested past the limit"),
    (AR.replace("y(-1)", "y(-999)"), r"line 4: a lead or a lag is past the limit"),
    ("%" * 2_000_001, r"past the limit of 2 MB"),
]


@pytest.mark.parametrize("text, message", REFUSALS, ids=range(len(REFUSALS)))
def test_a_refusal_names_its_line(text, message, tmp_path):
    with pytest.raises(ji.InputError, match=message):
        read_file(models.written(tmp_path, text))


def test_a_file_of_matlabs_for_the_steady_state_is_refused(tmp_path):
    (tmp_path / "model_steadystate.m").write_text("")
    with pytest.raises(ji.InputError, match=r"model_steadystate\.m"):
        read_file(models.written(tmp_path, AR))


def test_damaged_files_are_read_or_refused(tmp_path):
    outcomes = [fuzz.attempt(seed, tmp_path) for seed in range(150)]
    assert 10 < outcomes.count("refused") < 150
