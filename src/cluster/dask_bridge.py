"""Hands gfmat's tasks to a Dask cluster.

gfmat starts this script and speaks to it over standard streams, one JSON value a line. It knows nothing of what a
task computes: on a Dask worker, it passes some lines to `gfmat worker` and brings the last answer back.
"""

import json
import os
import queue
import shutil
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import IO, Any, TypedDict

try:
    import distributed
except ModuleNotFoundError as missing:
    print(f"ModuleNotFoundError: {missing}", file=sys.stderr)
    # dask.rs knows this exit code as LACKS_DASK.
    sys.exit(69)

RETRIES = 2
# Dask takes a task that it has never seen for half a second of work, and wants a worker for every five seconds.
PLACEHOLDERS_A_WORKER = 10


class Setup(TypedDict):
    address: str
    gfmat: str | None
    own_directory: str
    timeout: float
    pulse: float


def in_background(work: Callable[..., None], *arguments: Any) -> None:
    threading.Thread(target=work, args=arguments, daemon=True).start()


def feed(stream: IO[bytes], lines: list[str]) -> None:
    # A child that has ended is noticed by its reader.
    with suppress(OSError, ValueError):
        stream.writelines(f"{line}\n".encode() for line in lines)
        stream.flush()


def collect(stream: Iterable[bytes], lines: "queue.Queue[str | None]") -> None:
    with suppress(OSError, ValueError):
        for line in stream:
            lines.put(line.decode(errors="replace").strip())
    lines.put(None)


def await_answer(lines: "queue.Queue[str | None]", last: str, setup: Setup, is_wanted: Callable[[], bool]) -> str:
    """The first reply of the kind `last`, or a failure."""
    last_heard, noise = time.monotonic(), ""
    while is_wanted():
        try:
            line = lines.get(timeout=setup["pulse"])
        except queue.Empty:
            if time.monotonic() - last_heard > setup["timeout"]:
                raise RuntimeError(f"no heartbeat for {setup['timeout']:g} s") from None
            continue
        last_heard = time.monotonic()
        if line is None:
            raise RuntimeError(f"its gfmat has ended ({noise.strip() or 'no message'})")
        if line.startswith((f'{{"{last}"', '{"Failed"')):
            return line
        if not line.startswith(("{", '"')) and line != "gfmat worker":
            noise = f"{noise} {line}"[-400:]
    raise RuntimeError("the task was cancelled")


def attempt(setup: Setup, lines: list[str]) -> tuple[str, float, str]:
    """Runs on a Dask worker. Returns its address, the seconds taken and gfmat's answer."""
    worker = distributed.get_worker()
    key, search = worker.get_current_task(), os.pathsep.join([setup["own_directory"], *os.get_exec_path()])
    program = os.path.expanduser(setup["gfmat"]) if setup["gfmat"] else shutil.which("gfmat", path=search) or "gfmat"

    def is_wanted() -> bool:
        # Dask cannot stop a thread, and only marks its task when the client has gone.
        return key in worker.state.tasks and worker.state.tasks[key].state != "cancelled"

    # gfmat takes all the cores and the memory that it is allowed, however many threads the Dask worker has.
    with vars(worker).setdefault("gfmat_turn", threading.Lock()):
        start, answers = time.monotonic(), queue.Queue[str | None]()
        try:
            child = subprocess.Popen(
                [program, "worker"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
            )
        except OSError as error:
            cure = "install gfmat there, or give its path with --remote-gfmat"
            raise RuntimeError(worker.address, f"cannot run {program}: {error.strerror}; {cure}") from None
        try:
            in_background(feed, child.stdin, lines)
            in_background(collect, child.stdout, answers)
            answer = await_answer(answers, "Ready" if len(lines) == 1 else "Done", setup, is_wanted)
        except RuntimeError as error:
            raise RuntimeError(worker.address, str(error)) from None
        finally:
            child.kill()
            child.wait()
        return worker.address, time.monotonic() - start, answer


def survey(dask_scheduler: Any, prefix: str) -> dict[str, Any]:
    """Runs on the scheduler, and so sees one state. `scheduler_info` may give an older or a shortened one."""

    def attempts(worker: Any) -> list[int]:
        keys = (str(task.key) for task in worker.processing)
        return [int(key.removeprefix(prefix)) for key in keys if key.startswith(prefix)]

    return {
        address: {"id": worker.server_id, "last_seen": worker.last_seen, "attempts": attempts(worker)}
        for address, worker in dask_scheduler.workers.items()
    }


def connect(place: str, timeout: float) -> distributed.Client:
    """`place` is the scheduler's address, or its file, which a scheduler that is just starting may not have written."""
    if "://" in place or not (os.path.isfile(place) or os.sep in place or place.endswith(".json")):
        return distributed.Client(place, timeout=timeout / 4, name="gfmat")
    deadline = time.monotonic() + timeout / 2
    while True:
        try:
            with open(place) as file:
                address = str(json.load(file)["address"])
            break
        except (OSError, ValueError, KeyError, TypeError) as error:
            if time.monotonic() > deadline:
                sys.exit(f"it is no scheduler file: {error}")
            time.sleep(0.2)
    return distributed.Client(address, timeout=timeout / 4, name="gfmat")


class Bridge:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.client = connect(setup["address"], setup["timeout"])
        self.prefix = f"gfmat-{uuid.uuid4().hex}-"
        self.futures: dict[int, distributed.Future[tuple[str, float, str]]] = {}
        self.output = threading.Lock()
        self.placeholders: list[object] = []
        self.demand(1)

    def demand(self, workers: int) -> None:
        """An adaptive cluster grows for tasks that wait. These wait for ever, since no worker has their resource."""
        numbers = range(len(self.placeholders), PLACEHOLDERS_A_WORKER * workers)
        keys = [f"gfmat_demand-{uuid.uuid4().hex}" for _ in numbers]
        self.placeholders += self.client.map(abs, numbers, key=keys, resources={"gfmat_demand": 1})

    def say(self, kind: str, content: dict[str, Any]) -> None:
        with self.output:
            print(json.dumps({kind: content}), flush=True)

    def submit(self, number: int, lines: list[str], workers: list[str], priority: float) -> None:
        self.futures[number] = self.client.submit(
            attempt,
            self.setup,
            lines,
            key=f"{self.prefix}{number}",
            workers=workers,
            priority=priority,
            retries=RETRIES,
        )
        self.futures[number].add_done_callback(lambda _: self.report(number))

    def cancel(self, number: int) -> None:
        if future := self.futures.pop(number, None):
            future.cancel()

    def report(self, number: int) -> None:
        if not (future := self.futures.pop(number, None)):
            return
        try:
            worker, seconds, reply = future.result(timeout=self.setup["timeout"])
        except BaseException as error:
            is_ours = type(error) is RuntimeError and len(error.args) == 2
            culprit, message = error.args if is_ours else (None, f"{type(error).__name__}: {error}")
            self.say("Trouble", {"number": number, "worker": culprit, "message": message})
        else:
            self.say("Answer", {"number": number, "worker": worker, "seconds": seconds, "reply": reply})

    def watch(self) -> None:
        """Reports the workers again and again, which is also the bridge's own heartbeat."""
        try:
            while True:
                self.say("Workers", self.client.run_on_scheduler(survey, prefix=self.prefix))
                time.sleep(self.setup["pulse"])
        except Exception as error:
            print(f"the scheduler is lost: {error}", file=sys.stderr, flush=True)
            os._exit(1)


def main() -> None:
    bridge = Bridge(json.loads(sys.stdin.readline()))
    in_background(bridge.watch)
    for line in sys.stdin:
        ((command, arguments),) = json.loads(line).items()
        actions: dict[str, Callable[..., None]] = {
            "Submit": bridge.submit,
            "Cancel": bridge.cancel,
            "Demand": bridge.demand,
        }
        actions[command](**arguments)
    # The scheduler cancels the tasks of a client that is gone, and a scheduler that hangs cannot delay this.
    os._exit(0)


if __name__ == "__main__":
    main()
