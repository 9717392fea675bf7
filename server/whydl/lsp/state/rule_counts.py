"""How many facts each rule derives. A file's rules are counted once an editor shows them."""

import asyncio
from collections.abc import Awaitable, Callable

from whydl.lsp.worker.pool import Worker
from whydl.lsp.worker.protocol import CountRules, RuleCount


class RuleCounts:
    """`ask` gives None if the worker fails. `changed` is called when there are other counts."""

    def __init__(
        self,
        worker: Worker,
        ask: Callable[[CountRules], Awaitable[list[RuleCount] | None]],
        changed: Callable[[], None],
    ) -> None:
        self._worker = worker
        self._ask = ask
        self._changed = changed
        self._tasks: dict[CountRules, asyncio.Task[list[RuleCount]]] = {}
        self._pauses = 0
        # Differs whenever a client has reason to ask again.
        self.revision = 0

    async def of(self, file: str, seconds: float) -> list[RuleCount]:
        """The counts, or an empty list if they take longer than this. Counting then goes on."""
        request = CountRules(file)
        if request not in self._tasks:
            self._tasks[request] = asyncio.create_task(self._count(request))
        task = self._tasks[request]
        await asyncio.wait([task], timeout=seconds)
        if not task.done():
            task.add_done_callback(lambda _: self._revise())
        return task.result() if task.done() and not task.cancelled() else []

    async def _count(self, request: CountRules) -> list[RuleCount]:
        while True:
            pauses = self._pauses
            counts = await self._ask(request)
            if counts is not None or pauses == self._pauses:
                return counts or []

    def pause(self) -> None:
        """Make way for a question. The worker keeps the rules that it has counted."""
        self._pauses += 1
        for request in self._tasks:
            self._worker.ask_to_stop(request)

    def forget(self) -> None:
        """The program has changed, or more of it is evaluated."""
        for task in self._tasks.values():
            task.cancel()
        if self._tasks:
            self._tasks = {}
            self._revise()

    def _revise(self) -> None:
        self.revision += 1
        self._changed()
