"""python -m campaign [--models COUNT] [--first SEED] [--seed SEED] [--jobs COUNT]"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor


def main() -> int:
    parser = argparse.ArgumentParser(prog="campaign", description="Govern and judge random models.")
    parser.add_argument("--models", type=int, default=2300, help="how many seeds to run")
    parser.add_argument("--first", type=int, default=0, help="the first of them")
    parser.add_argument("--seed", type=int, nargs="+", help="run only these, and describe them")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    arguments = parser.parse_args()

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy starts
    from campaign.tally import failures, fault_lines, report
    from campaign.trial import run_trial

    trials = []
    seeds = arguments.seed or range(arguments.first, arguments.first + arguments.models)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for trial in pool.map(run_trial, seeds):
            trials.append(trial)
            if arguments.seed:
                print(f"seed {trial.seed}: {', '.join(sorted(trial.features))}")
                for name, outcome in {**trial.counts, **trial.refusals}.items():
                    print(f"  {name}: {outcome if isinstance(outcome, str) else dict(outcome)}")
            for line in fault_lines(trial):
                print(line, flush=True)
            if len(trials) % 100 == 0:
                print(f"{len(trials)} of {len(seeds)} models", file=sys.stderr)
    if not arguments.seed:
        print(report(trials))
    failed = failures(trials)
    for line in failed[sum(len(trial.faults) for trial in trials) :]:
        print(line)
    print(f"{len(failed)} faults, in {sum(os.times()[:4]):.0f} CPU seconds.")
    if failed and not arguments.seed:
        print('To run one model again: make campaign ARGS="--seed SEED"')
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
