"""The progress bar of a call that takes more than a second."""

import sys
from typing import Any


def _describe(stage: str, share: float | None, seconds_left: float | None, workers: tuple[int, int] | None) -> str:
    words = [stage if share is None else f"{stage} {min(share, 0.99):.0%}"]
    if workers:
        words.append("{} of {} workers".format(*workers))
    if seconds_left is not None:
        minutes, seconds = divmod(round(seconds_left), 60)
        words.append(f"{minutes // 60}:{minutes % 60:02}:{seconds:02} left")
    return ", ".join(words)


class Bar:
    """Shows nothing, as befits a log file."""

    def __init__(self) -> None:
        self._text = ""

    def update(self, stage: str, share: float | None, seconds: float | None, workers: tuple[int, int] | None) -> None:
        text = _describe(stage, share, seconds, workers)
        if text != self._text:
            self._text = text
            self._draw(text, share)

    def close(self) -> None:
        self._draw("", None)

    def _draw(self, text: str, share: float | None) -> None:
        pass


class _TerminalBar(Bar):
    def _draw(self, text: str, share: float | None) -> None:
        bar = "" if share is None else f"[{'=' * int(30 * share):30}] "
        print(f"\r\x1b[K{bar}{text}", end="", file=sys.stderr, flush=True)


class _NotebookBar(Bar):
    """It is plain HTML, so it needs no widgets."""

    _display: Any = None

    def _draw(self, text: str, share: float | None) -> None:
        value = "" if share is None else f' value="{share:.3f}"'
        content = {"text/plain": text, "text/html": text and f"<progress{value}></progress> {text}"}
        if self._display is None:
            self._display = sys.modules["IPython.display"].display(content, raw=True, display_id=True)
        else:
            self._display.update(content, raw=True)


def new_bar() -> Bar:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _NotebookBar()
    return _TerminalBar() if sys.stderr and sys.stderr.isatty() else Bar()
