"""Progress bars on standard error, or in a notebook."""

import html
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .. import inputs
from .progress import display

_REFRESH = 0.1  # seconds between two updates of a bar


def _in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _html_bar(name: str, total: int | None, done: int) -> str:
    bar = f'<progress max="{total}" value="{done}">' if total else "<progress>"
    count = f"{done}/{total}" if total else done
    return f"<div>{html.escape(name)} {bar}</progress> {count}</div>"


class _NotebookProgress:
    """What `_Bars` uses of Rich's Progress, which in a notebook would need ipywidgets."""

    def __init__(self) -> None:
        self.tasks: dict[object, tuple[str, int | None, int]] = {}
        self._handle = sys.modules["IPython.display"].display(self, display_id=True)

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        bars = (_html_bar(*task) for task in list(self.tasks.values()))
        return {"text/html": "".join(bars), "text/plain": ""}

    def add_task(self, description: str, total: int | None) -> object:
        self.tasks[task := object()] = description, total, 0
        return task

    def update(self, task: object, completed: int) -> None:
        self.tasks[task] = *self.tasks[task][:2], completed
        self._handle.update(self)

    def remove_task(self, task: object) -> None:
        del self.tasks[task]

    def stop(self) -> None:
        self.tasks.clear()
        self._handle.update(self)


class _Bars:
    """Rich is imported only when some loop has run for `delay` seconds.

    A bar counts steps and the time spent. Steps differ too much for a time left to be trusted.
    """

    def __init__(self, delay: float) -> None:
        self._delay = delay
        self._progress: Any = None

    def __call__(self, steps: Iterable[Any], total: int | None, description: str) -> Iterator[Any]:
        due, task = time.monotonic() + self._delay, None
        try:
            for done, step in enumerate(steps):
                if (now := time.monotonic()) >= due:
                    task = self._open(description, total) if task is None else task
                    self._progress.update(task, completed=done)
                    due = now + _REFRESH
                yield step
        finally:
            if task is not None and self._progress is not None:
                self._progress.remove_task(task)
                if not self._progress.tasks:
                    self.close()

    def _open(self, description: str, total: int | None) -> Any:
        """A new bar. The first one starts the display."""
        if self._progress is None and _in_notebook():
            self._progress = _NotebookProgress()
        elif self._progress is None:
            from rich import console, progress

            self._progress = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._progress.start()
        return self._progress.add_task(description, total=total)

    def close(self) -> None:
        if self._progress is not None:
            self._progress.stop()
            self._progress = None


@contextmanager
def progress_bars(delay: float = 0.5) -> Iterator[None]:
    """Inside this block, loops that run for more than `delay` seconds show a bar.

    Nothing is shown unless standard error is a terminal or a notebook.

    Parameters:
        delay: In seconds.

    Returns:
        A context manager.

    >>> from qboson_mps import verify
    >>> with progress_bars():
    ...     verify("5.7").ok
    True
    """
    bars = _Bars(float(inputs.rate(delay, "delay")))
    terminal = sys.stderr is not None and sys.stderr.isatty()
    token = display.set(bars if terminal or _in_notebook() else None)
    try:
        yield
    finally:
        display.reset(token)
        bars.close()
