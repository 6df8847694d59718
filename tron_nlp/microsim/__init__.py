"""All that runs SUMO: measuring a scenario's traffic, and replaying a plan in it."""

from tron_nlp.microsim.busiest import busiest_routes
from tron_nlp.microsim.child import SumoError
from tron_nlp.microsim.player import run_trials
from tron_nlp.microsim.recorder import record_traffic
from tron_nlp.microsim.recording import Light, Place, Recording, Trip
from tron_nlp.microsim.scenario import Scenario, read_scenario
from tron_nlp.microsim.trial import Barrier, Green, Outcome, Trial

__all__ = [
    "Barrier",
    "Green",
    "Light",
    "Outcome",
    "Place",
    "Recording",
    "Scenario",
    "SumoError",
    "Trial",
    "Trip",
    "busiest_routes",
    "read_scenario",
    "record_traffic",
    "run_trials",
]
