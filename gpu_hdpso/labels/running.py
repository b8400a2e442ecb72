"""Label a data set: check it, solve the chunks that no earlier run has, and write the output."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import timedelta
from time import perf_counter

from gpu_hdpso.api.data_sets import DataSet
from gpu_hdpso.errors import InputError
from gpu_hdpso.labels import joining
from gpu_hdpso.labels.chunking import Chunker, checked_chunks
from gpu_hdpso.labels.job import Finished, Job
from gpu_hdpso.labels.journal import Entry, Journal
from gpu_hdpso.search.method import revision_of
from gpu_hdpso.search.result import Progress
from gpu_hdpso.search.tally import Tally
from gpu_hdpso.warning import WarningText, announce
from gpu_hdpso.writers.atomic import replacing

log = logging.getLogger("gpu_hdpso")

MOST_WARNINGS = 3  # with one code, since each instance may have its own


@dataclass(frozen=True)
class LabelProgress:
    done: float  # instances, with those of earlier runs
    total: int
    seconds_left: float | None


def describe_labelling(now: LabelProgress) -> tuple[float, str]:
    text = f"{int(now.done):,} of {now.total:,} instances"
    if now.seconds_left is not None:
        text += f", {timedelta(seconds=round(now.seconds_left))} left"
    return now.done / now.total, text


class FewWarnings:
    """Announces each warning once, and only the first few with each code."""

    def __init__(self) -> None:
        self.said: list[WarningText] = []
        self.counts: Counter[str] = Counter()

    def announce(self, warnings: Sequence[WarningText]) -> None:
        for warning in warnings:
            if warning in self.said or self.counts[warning.code] > MOST_WARNINGS:
                continue
            self.counts[warning.code] += 1
            if self.counts[warning.code] > MOST_WARNINGS:
                warning = warning.reworded(
                    f"{warning} Further warnings of this kind are not shown."
                )
            self.said.append(warning)
            announce(warning)


class Labeller:
    def __init__(
        self,
        data_set: DataSet,
        job: Job,
        output: str,
        show: Callable[[LabelProgress], object],
        began: float,
    ) -> None:
        """A time limit has run since `began`."""
        self.data_set = data_set
        self.job = job
        self.output = output
        self.show = show
        self.began = began
        self.warnings = FewWarnings()
        self.entries: list[Entry] = []

    def run(self, scheduler: str | None) -> Tally:
        """After Ctrl-C the output holds the labels so far, and the same call goes on from them."""
        with ExitStack() as stack:
            journal = stack.enter_context(Journal(self.output, self.job.identity()))
            client = None
            if scheduler is not None:
                from gpu_hdpso.sweeps.cluster import connected

                client = stack.enter_context(connected(scheduler))
            methods = self._check_all()
            self.entries = self._still_valid(journal)
            try:
                self._label_missing(journal, client, methods)
            except KeyboardInterrupt:
                if self.entries:
                    self._write_after_ctrl_c(journal)
                raise
            return self._write(journal)

    def _check_all(self) -> set[str]:
        """Find any fault in the input before the work begins. Give the methods that will run."""
        methods = set()
        for chunk in checked_chunks(self.data_set, range(self.data_set.count)):
            call, warnings = self.job.stated(chunk)
            self.warnings.announce(warnings)
            methods |= {settings.method for settings in call.request.settings}
        return methods

    def _still_valid(self, journal: Journal) -> list[Entry]:
        """Give the chunks of earlier runs whose instances and methods are as they were."""
        whole = [entry for entry in journal.entries if entry.labelled.indices is None]
        valid = []
        end = 0
        for entry in sorted(whole, key=lambda one: one.labelled.first):
            labelled = entry.labelled
            revisions = {method: revision_of(method) for method in labelled.revisions}
            fits = end <= labelled.first <= self.data_set.count - labelled.count
            if not fits or revisions != labelled.revisions:
                continue
            if self.data_set.chunk(labelled.first, labelled.count).digest() == labelled.digest:
                valid.append(entry)
                end = labelled.first + labelled.count
                self.warnings.announce(labelled.warnings)
        if whole:
            kept = sum(entry.labelled.count for entry in valid)
            changed = (
                "" if len(valid) == len(whole) else " Others no longer fit, and are made again."
            )
            log.info("%s has %s labels to go on from.%s", journal.path, f"{kept:,}", changed)
        return valid

    def _missing(self) -> list[range]:
        spans = []
        end = 0
        for labelled, _, _ in self.entries:
            spans.append(range(end, labelled.first))
            end = labelled.first + labelled.count
        return list(filter(None, [*spans, range(end, self.data_set.count)]))

    def _label_missing(self, journal: Journal, client: object, methods: set[str]) -> None:
        time_limit = self.job.options.get("time_limit")
        chunker = Chunker(self.data_set, self._missing(), time_limit, self.began)
        total = self.data_set.count
        done = resumed = total - chunker.remaining
        started = perf_counter()

        def tick(in_hand: float) -> None:
            added = done + in_hand - resumed
            seconds_each = (perf_counter() - started) / added if added else None
            seconds_left = seconds_each and seconds_each * (total - done - in_hand)
            self.show(LabelProgress(done + in_hand, total, seconds_left))

        if client is None:
            chunks = self._label_here(chunker, tick)
        else:
            from gpu_hdpso.labels.cluster import label_on_cluster

            chunks = label_on_cluster(client, self.job, chunker, methods, tick)
        for finished in chunks:
            self.entries.append(journal.append(finished.labelled, finished.labels))
            self.warnings.announce(finished.labelled.warnings)
            if finished.labelled.indices is not None:
                raise KeyboardInterrupt
            chunker.note(finished)
            done += finished.labelled.count
            tick(0)

    def _label_here(self, chunker: Chunker, tick: Callable[[float], None]) -> Iterator[Finished]:
        def report(now: Progress) -> None:
            tick(now.runs_done if now.fraction is None else now.fraction * now.runs)

        instances = chunker.remaining
        while chunker.remaining:
            chunk = chunker.take()
            yield self.job.label(chunk, chunker.limit_by_deadline(chunk), instances, report)

    def _write_after_ctrl_c(self, journal: Journal) -> None:
        count = int(self._write(journal).sums["instances"])
        which = "" if self.job.writes_lines else ", and its `indices` say which"
        text = f"The file has {count:,} results{which}. The same command goes on from there."
        announce(WarningText(text, "output"))

    def _write(self, journal: Journal) -> Tally:
        entries = sorted(self.entries, key=lambda entry: entry.labelled.first)
        try:
            with replacing(self.output, has_lock=True) as file:
                if self.job.writes_lines:
                    joining.write_lines(file, journal, entries)
                else:
                    joining.write_npz(file, journal, entries, self.data_set.count)
        except InputError as error:
            raise InputError(
                f"{error}. The labels are kept in {journal.path}; mend that, and run the same "
                "command to write them"
            ) from None
        tally = Tally()
        for entry in entries:
            tally.add(entry.labelled.tally)
        announce(*tally.warnings())
        return tally
