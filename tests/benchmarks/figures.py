"""Time to the first picture, and to the last, of each figure that takes long: python -m tests.benchmarks.figures

The times run from opening the figure in a session to its cards being ready to send, in a fresh process.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from delaydash.analysis.support.threads import cores
from delaydash.analysis.warmup import warm_up
from delaydash.page import registry
from delaydash.page.preparation import prepare_page
from delaydash.page.session import Session
from delaydash.views import address

LONG = ["eurich/fig2", "eurich/fig3", *(f"predator_prey/fig{number}" for number in range(2, 8))]


def measure(name):
    warm_up()
    prepare_page()
    topic, view = name.split("/")
    started, cpu = time.perf_counter(), time.process_time()
    session = Session(registry.topics(), address.read(f"topic={topic}&view={view}"))
    marks = []
    for reached in (lambda job: not job.stale, lambda job: job.finished):
        while not all(map(reached, session.runner.jobs)):
            time.sleep(0.01)
        page = session.describe()
        marks += [time.perf_counter() - started, time.process_time() - cpu]
    assert not [card["message"] for card in page["cards"] if "message" in card]
    return marks


def main():
    print(f"{cores()} threads; seconds by the clock, and of CPU in brackets\n")
    print("| figure | first picture | whole | load |\n|---|---|---|---|")
    # A process for each, since figures share results through their caches.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for name in sys.argv[1:] or LONG:
            marks = pool.submit(measure, name).result()
            print("| {} | {:.2f} ({:.2f}) | {:.1f} ({:.1f}) | {:.1f} |".format(name, *marks, os.getloadavg()[0]))


if __name__ == "__main__":
    main()
