"""What `agents/mesa_internals.py` takes from inside Mesa. Check it before widening the bound."""

import inspect
import re

import mesa
import pytest
from mesa import batchrunner
from support import ROOT

HAS_EVENTS = mesa.__version__.startswith("3.5.")


def test_this_is_a_minor_release_that_has_been_checked():
    assert mesa.__version__.startswith(("3.3.", "3.5."))


def test_mesa_puts_its_own_method_in_the_place_of_step():
    model = mesa.Model()
    assert model.step.__func__ is mesa.Model._wrapped_step
    assert model._user_step.__func__ is mesa.Model.step


def test_only_the_older_release_numbers_agents_outside_their_model():
    model = mesa.Model()
    mesa.Agent(model)
    assert not hasattr(mesa.Agent, "_ids") if HAS_EVENTS else next(mesa.Agent._ids[model]) == 2


@pytest.mark.skipif(not HAS_EVENTS, reason="Mesa schedules events from 3.5")
def test_events_and_time_pass_through_the_places_that_are_replaced():
    model, added, reached = mesa.Model(), [], []
    model._default_schedule.stop()
    model._event_list.add_event = added.append
    model._advance_time = reached.append
    event = model.schedule_event(model.run_model, at=2)
    model.run_for(3)
    model.run_until(4)
    assert (added, reached) == ([event], [3, 4])
    assert model.scenario is model._scenario
    assert hasattr(vars(mesa.Model)["time"], "__set__")


def test_a_batch_still_has_the_variables_that_are_read():
    code = batchrunner._model_run_func.__code__
    assert {"iteration", "kwargs"} <= {*code.co_varnames, *code.co_cellvars}
    assert hasattr(mesa.DataCollector(), "_collection_steps") == HAS_EVENTS


def test_the_dashboards_reset_still_has_the_variables_that_are_read():
    from mesa.visualization import solara_viz

    resets = re.findall(r"    def do_reset\(\):\n((?:        .*\n|\n)+)", inspect.getsource(solara_viz))
    assert resets and all("model_parameters.value" in each and "model.value" in each for each in resets)


@pytest.mark.parametrize("folder", ["agents", "app/live"])
def test_no_other_file_reaches_into_another_objects_private_fields(folder):
    """A model's Reset reads the arguments of the model before it, which is of the same class."""
    files = [path for path in (ROOT / "sbr_abm" / folder).glob("*.py") if path.name != "mesa_internals.py"]
    reaches = r"(?<!\bself)\._(?!_|make\b|replace\b|asdict\b)\w+"
    found = [name for path in files for name in re.findall(reaches, path.read_text(encoding="utf-8"))]
    assert set(found) <= {"._arguments"}
