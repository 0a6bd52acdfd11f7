"""Strong scaling (one grid) and weak scaling (one grid for each rank), by the clock."""

from dataclasses import dataclass

from scaling_runs.launch import Job, Launcher

STEP = 100.0


@dataclass(frozen=True)
class Timing:
    kind: str
    ranks: int
    columns: int
    rows: int
    exchange: str
    seconds_per_step: float
    ns_per_point: float
    """Of one core, for one step."""
    speed_up: float
    """In points a second, over the run on the fewest ranks."""
    efficiency: float


def measure(launcher: Launcher, rank_counts: list[int], cells: int, steps: int, repeats: int) -> list[Timing]:
    """Keeps the best of the repeats, which take turns so that a busy spell cannot spoil all of one job's."""
    jobs = {
        (kind, ranks): Job(ranks, cells, cells * ranks if kind == "weak" else cells, STEP, steps)
        for kind in ("strong", "weak")
        for ranks in sorted(rank_counts)
    }
    runs: dict[Job, list[tuple[float, str]]] = {job: [] for job in jobs.values()}
    for _ in range(repeats):
        for job, results in runs.items():
            summary = launcher.run(job)
            results.append((summary["seconds"]["solve"] / summary["steps"], summary["exchange"]))

    def ns_per_point(job: Job) -> float:
        return 1e9 * min(runs[job])[0] * job.ranks / (job.columns * job.rows)

    timings = []
    for (kind, ranks), job in jobs.items():
        base, (seconds, exchange) = jobs[kind, min(rank_counts)], min(runs[job])
        efficiency = ns_per_point(base) / ns_per_point(job)
        speed_up = efficiency * ranks / base.ranks
        timings.append(
            Timing(kind, ranks, job.columns, job.rows, exchange, seconds, ns_per_point(job), speed_up, efficiency)
        )
    return timings
