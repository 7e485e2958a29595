"""`plan` on 10,000 candidates, against the run that found them; and the error of the risk that it makes the least of.

python -m benchmarks.plan [PYLONS [ROUNDS]]
"""

import json
import logging
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np

import pylonrisk
from benchmarks.measuring import COMMAND, ROUNDS, measure
from data.inputs.costs import EXAMPLES, read_costs
from data.results.folder import read_results
from flows.demo.project import write_demo
from flows.engine.ageing import ageing_pylons
from flows.engine.basis import Basis
from flows.engine.consequences import annual_probability
from flows.results.plan.candidates import choose_candidates
from flows.results.plan.stakes import Stakes
from flows.results.plan.works import Batch, Years

RULED = ("--rules", "{folder}/rules.csv", "--discount", "0.03", "--carry-over")
CASES = {
    "1 year of 20 million": ("--budget", "2e7"),
    "5 years of 20 million": ("--budget", "2e7", "--years", "5"),
    "5 years of 20 million, with rules": ("--budget", "2e7", "--years", "5", *RULED),
    "5 years of 1 million": ("--budget", "1e6", "--years", "5"),
    "5 years of 20 million, shortfalls": ("--budget", "2e7", "--years", "5", "--objective", "shortfalls"),
}
EVERY = 20  # of the candidates, whose risk is checked


def write_rules(folder):
    """40 musts, 100 nevers, a year without outages on every third line, and limits on all works and on new pylons."""
    pylons, rng = read_results(folder).pylons, np.random.default_rng(1)
    short, lines = rng.permutation(pylons.loc[pylons["shortfall"] > 0, "id"]), np.sort(pylons["line"].dropna().unique())
    rows = [f"must,{name},,,," for name in short[:40]] + [f"never,{name},,,replace," for name in short[40:140]]
    rows += [f"no_outage,,{line},{2026 + number % 5},," for number, line in enumerate(lines[::3])]
    rows += ["max_works,,,,,150", "max_works,,,,replace,35"]
    (folder / "rules.csv").write_text("\n".join(["rule,id,line,year,action,limit", *rows]))


def cascade_errors(folder):
    """For one year's plans on the usual demo: the loss that each claims to avert, over that in a new run with it."""
    logging.getLogger("pylonrisk").setLevel(logging.ERROR)
    results, project = pylonrisk.run(write_demo(folder, 2000), folder), folder / "after.toml"
    events = 'events = "demo-inputs/events.csv"'
    text = (folder / "project.toml").read_text(encoding="utf-8")
    project.write_text(text.replace(events, 'events = ["demo-inputs/events.csv", "plan.csv"]'), encoding="utf-8")
    for budget in (1e6, 3e6, 1e7, 5e7):
        year = results.plan(budget, out=folder).summary["risk_by_year"][0]
        averted = results.pylons["loss_per_year"].sum() - pylonrisk.run(project).pylons["loss_per_year"].sum()
        yield budget, (year["risk_without_works"] - year["risk"]) / averted


def one_round(folder):
    found = {"run --direct": (*measure(COMMAND, "run", folder, "--out", folder, "--direct")[:2], None)}
    for name, options in CASES.items():
        seconds, memory, _ = measure(COMMAND, "plan", folder, *(own.format(folder=folder) for own in options))
        found[name] = seconds, memory, json.loads((folder / "plan.json").read_text())
    return found


def gain(summary):
    plan, ranking, risk = summary["plan"], summary["ranking"], summary["risk_without_works"]
    if summary["objective"] == "shortfalls":
        return plan["shortfalls_closed"] / ranking["shortfalls_closed"]
    return (risk - plan["risk"]) / (risk - ranking["risk"])


def risk_errors(folder):
    """Of what each work averts in the first year, as a share of its pylon's risk, against the engine in every year."""
    basis = Basis(read_results(folder))
    general, layer = basis.settings.project.project, basis.results.pylons
    years = Years(general.year, general.year, general.year + general.horizon)
    costs, errors = read_costs(EXAMPLES, [], []), []
    passes = layer["year_due"].notna() & (layer.index % EVERY == 0)
    candidates = choose_candidates(basis, passes, Stakes.of(basis, costs), [], years.last, False).pylons
    for structure, pylons in basis.batches(candidates):
        batch = Batch(structure, pylons, ageing_pylons(structure, pylons), costs, years)
        period, averted = batch.ageing.engine.period_years, batch.offers().averted
        counted, everyone = years.counted.ravel(), np.arange(len(batch.pylons))
        before = sum(annual_probability(batch.ageing.beta(everyone, year), period) for year in counted)
        for work in batch.works:
            own = np.arange(len(work.rows))
            after = sum(annual_probability(work.beta(own, years.first, year), period) for year in counted)
            errors.append(np.abs(averted[work.rows, work.slot, 0] - (before[work.rows] - after)) / before[work.rows])
    return np.concatenate(errors)


def main(pylons, repeats):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure(COMMAND, "demo", "--out", folder, "--pylons", str(pylons), "--direct")
        measure(COMMAND, "plan", folder, "--budget", "1e6", "--line", "L101")  # compiles the kernels
        write_rules(folder)
        rounds, errors = [one_round(folder) for _ in range(repeats)], risk_errors(folder)
        ratios = list(cascade_errors(folder / "usual"))
    run = statistics.median(found["run --direct"][0] for found in rounds)
    print(
        f"{rounds[0][next(iter(CASES))][2]['candidates']:,} candidates of {pylons:,} pylons; the run takes {run:.0f} s"
    )
    print(f"{'':36}{'seconds':>9}{'slowest':>9}{'× run':>7}{'GB':>6}{'widest gap':>12}{'× ranking':>11}")
    for case in CASES:
        seconds, memory, summaries = zip(*(found[case] for found in rounds), strict=True)
        usual, gap = statistics.median(seconds), max(summary["gap"] for summary in summaries)
        print(
            f"{case:36}{usual:9.1f}{max(seconds):9.1f}{usual / run:7.2f}{max(memory):6.2f}{gap:12.2%}"
            f"{min(map(gain, summaries)):11.2f}"
        )
    median, most, worst = np.quantile(errors, [0.5, 0.99, 1])
    print(f"Risk averted by {len(errors):,} works: off by {median:.2%} (median), {most:.2%} (99 %), {worst:.2%} (most)")
    for budget, ratio in ratios:
        print(f"A plan of {budget:,.0f} claims {ratio:.2f} times the loss that a new run finds averted")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 28_000, int(sys.argv[2]) if len(sys.argv) > 2 else ROUNDS)
