"""Score the records of the collection's latest version again, and better them.

python compare/records.py [STUDY_FOLDER ...] [--part WORDS] [--prove S] [--search S] [--polish S] [--seed N]

It takes the results of these studies. Then, for S seconds a problem and method: `exact` tries to prove the best
plan; `auto` starts from it and from nothing, with no price on closures; and local methods polish both records.
"""

import argparse
import json
import math

from polishing import Flips, ProjectedGradient

import tron_nlp as tron
from tron_nlp.files.storage import write_file
from tron_nlp.study.collection.benchmarks import from_changes, records_file, records_text
from tron_nlp.study.collection.problems import KINDS, VERSIONS, generate, select
from tron_nlp.study.collection.records import Candidate, best_record, candidates

FREE_CLOSURES = dict.fromkeys(["window_price", "street_window_price", "window_time_price"], 1e-7)


def held(problem, record):
    """The record's 0/1 plan, and its fractional control if it has one."""
    prefixes = [prefix for prefix in ("", "fractional_") if prefix + "control" in record]
    return [Candidate(record[key + "method"], from_changes(problem, record[key + "control"])) for key in prefixes]


def bettered(problem, record, studies, settings):
    rescored = best_record(problem, held(problem, record))
    is_same = all(math.isclose(rescored[key], record.get(key, math.nan)) for key in ("value", "uncontrolled_value"))
    proved = record["lower_bound"] if is_same else -math.inf  # a proof does not outlast a change to the model

    def enter(*entrants):
        nonlocal record
        record = best_record(problem, [*held(problem, record), *entrants], proved)

    def attempt(name, method, seconds, start=0, **options):
        nonlocal proved
        if not seconds or (record["lower_bound"] == record["value"] and name in ("exact", "auto", "flips")):
            return
        given = None if start is None else held(problem, record)[start].control
        result = tron.solve(problem, method, time_limit=seconds, seed=settings.seed, initial_control=given, **options)
        proved = max(proved, result.lower_bound)
        enter(Candidate(name, result.control))

    enter(*(candidate for study in studies for candidate in candidates(problem, study)))
    attempt("exact", "exact", settings.prove)
    for start in None, 0:
        attempt("auto", "auto", settings.search, start, tuning=FREE_CLOSURES, patience=1000)
    attempt("flips", Flips(), settings.polish)
    attempt("projected gradient", ProjectedGradient(), settings.polish)
    attempt("ipopt-reduced", "ipopt-reduced", settings.polish, -1, barrier_limit="constraint")
    attempt("projected gradient", ProjectedGradient(), settings.polish, -1)
    return record


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folders", nargs="*")
    parser.add_argument("--part", default="all")
    parser.add_argument("--seed", type=int, default=0)
    for name in "prove", "search", "polish":
        parser.add_argument(f"--{name}", type=float, default=0.0)
    settings, path = parser.parse_args(), records_file(VERSIONS[-1])
    studies, records = list(map(tron.load_study, settings.folders)), json.loads(path.read_text("utf-8"))
    for kind in select(settings.part)[1]:
        old = records.get(kind.name, {})
        records[kind.name] = new = bettered(generate(kind), old, studies, settings)
        for key in "value", "fractional_value", "lower_bound":
            if not math.isclose(before := old.get(key, math.inf), new.get(key, math.inf), rel_tol=1e-4):
                print(f"{kind.name}: {key} from {before:.6g} to {new.get(key, math.inf):.6g}", flush=True)
        write_file(path, records_text({k.name: records[k.name] for k in KINDS[VERSIONS[-1]] if k.name in records}))


if __name__ == "__main__":
    main()
