"""What is exported, and what its docstrings say."""

import doctest
import inspect
import re
import subprocess
import sys

import jax.numpy as jnp
import pytest
from promises.interface import classes_used, exports, members, own_bases, parameters

import wecjax

WITH_EXAMPLES = """Case Device Bound Cost Signal Simulator annual_energy characterise load_case
optimal_control optimize sensitivity simulate solve sweep""".split()  # noqa: SIM905

# An argument with one of these names has a dimension, so its text must give one of the units.
UNITS = {
    "omega": "rad/s",
    "heading|direction|rotation|phase": "rad|radians",
    "depth|radius|draft|spacing|wavelength|positions|stroke|height|hs|pivot|closest": "m|metres",
    "time|times|period|tp|delay|duration|settle|ramp|sample_time|window": "s|seconds",
    "mass|added_mass": "kg",
    "density": "kg/m³|m²",
    "force|stiffness|damping|viscous_damping|radiation_damping|mooring_stiffness": "N",
    "velocity": "m/s",
}


def descriptions(thing):
    """Each argument's text under "Args:"."""
    block = re.search(r"^Args:\n((?: .*\n?)*)", thing, re.MULTILINE)
    entries = re.findall(r"^    ([\w, ]+): (.*(?:\n        .*)*)", block[1] if block else "", re.M)
    return {name: " ".join(text.split()) for names, text in entries for name in names.split(", ")}


def is_text(parameter):
    return bool(re.search(r"\b(str|Literal)\b", str(parameter.annotation)))


def gaps(function, docstring):
    """What a docstring fails to say of a function or class."""
    if not docstring:
        yield "no docstring"
        return
    described, given = descriptions(inspect.cleandoc(docstring)), parameters(function)
    shared = "".join(re.findall(r"Every argument after `\w+` defaults to", docstring))
    for name in described.keys() - {parameter.name for parameter in given}:
        yield f"{name} is no argument"
    for parameter in given:
        if not (text := described.get(parameter.name)):
            yield f"{parameter.name} is not described"
            continue
        if parameter.default is not parameter.empty and "default" not in text.lower() + shared:
            yield f"{parameter.name} has no default"
        for names, units in UNITS.items():
            has_unit = re.search(rf"(?<![\w'])({units})(?!\w)|likewise", text)
            if re.fullmatch(names, parameter.name) and not has_unit and not is_text(parameter):
                yield f"{parameter.name} has no unit"


def inherited_docstring(cls, name):
    versions = (members(base).get(name) for base in own_bases(cls))
    return next((version.__doc__ for version in versions if version and version.__doc__), None)


def documented(name):
    """An export and its members, each with its name and docstring."""
    thing = exports()[name]
    made_up = (thing.__doc__ or "").startswith(f"{thing.__name__}(")  # by dataclass or NamedTuple
    yield name, thing, None if made_up else thing.__doc__
    if inspect.isclass(thing):
        for member, function in members(thing).items():
            yield f"{name}.{member}", function, inherited_docstring(thing, member)


@pytest.mark.parametrize("name", exports())
def test_a_docstring_gives_every_argument_with_its_unit_and_default(name):
    assert not [f"{at}: {gap}" for at, thing, text in documented(name) for gap in gaps(thing, text)]


def test_the_check_of_docstrings_finds_each_kind_of_gap():
    def wave(height, period, heading=0.0, seed=0):
        """A wave.

        Args:
            height: From the wave's trough to its crest.
            heading: In rad.
            seed: Picks the phase. The
                default is 0.
            depth: In m.
        """

    assert list(gaps(wave, wave.__doc__)) == [
        "depth is no argument",
        "height has no unit",
        "period is not described",
        "heading has no default",
    ]


def test_every_type_that_is_taken_or_returned_is_exported():
    offered = list(exports().values())
    used = {(name, *use) for name, thing in exports().items() for use in classes_used(thing)}
    assert ("find_conflict", "return", wecjax.Conflict) in used
    # A controller's state is its own affair: the simulator only hands it back.
    missing = [use for use in used if use[2] not in offered and use[2].__name__ != "_State"]
    assert not missing


def test_the_package_shows_only_its_exports():
    shown = {name for name in dir(wecjax) if not inspect.ismodule(getattr(wecjax, name))}
    assert {name for name in shown if not name.startswith("_")} == {*wecjax.__all__} - {"moments"}


def examples():
    texts = {text: at for name in exports() for at, _, text in documented(name) if text}
    return {at: text for text, at in texts.items() if ">>>" in text}


def test_the_main_entry_points_have_an_example():
    assert not set(WITH_EXAMPLES) - examples().keys()


@pytest.mark.slow
@pytest.mark.parametrize("name", examples())
def test_an_example_prints_what_it_says(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    example = doctest.DocTestParser().get_doctest(examples()[name], {}, name, None, None)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=report.append).failed, "".join(report)


def test_importing_starts_no_backend_and_loads_no_slow_library():
    program = """
import sys, jax, wecjax
assert not {"xarray", "matplotlib", "capytaine", "diffrax"} & sys.modules.keys()
jax.config.update("jax_num_cpu_devices", 3)  # JAX refuses this once its backend has started
assert len(jax.devices("cpu")) == 3
"""
    subprocess.run([sys.executable, "-c", program], check=True)


class Swell(wecjax.AbstractSea):
    """One wave of amplitude 0.5 m at the grid's second harmonic, 1 rad/s."""

    heading: float = 0.0

    def realise(self, omega, seed=0):
        amplitude = 0.5 * (jnp.arange(len(omega)) == 1)[:, None] + 0j
        return wecjax.Waves(jnp.asarray(omega), amplitude, jnp.zeros(amplitude.shape))

    def lines(self):
        return jnp.array([1.0]), jnp.array([0.5**2 / 2])


class Uniform(wecjax.AbstractExcitation):
    def __call__(self, heading):
        return jnp.full((*heading.shape, 1), 2e4 + 0j)


def test_a_users_own_sea_and_excitation_give_the_closed_form():
    omega, one = jnp.array([0.5, 1.0, 1.5]), jnp.ones((3, 1, 1))
    water = wecjax.Hydrodynamics(omega, 1e3 * one, 5e3 * one, Uniform(), 1e4 * one[0], 2e4 * one[0])
    plan = wecjax.solve(wecjax.Case(water, Swell()))
    assert plan.mean_power == pytest.approx((0.5 * 2e4) ** 2 / (8 * 5e3), rel=1e-6)
