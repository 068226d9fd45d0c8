"""A method cannot carry the truth from one call to another, wherever it keeps it."""

import threading

import numpy as np
import pytest
from support import LastValue, frame, run

import scmbench

FAIR = run(frame(), LastValue)["mse"].to_numpy()


def recall(memory, windows):
    """What was noted for these rows, or else the last reading."""
    held = np.broadcast_to(windows.history(1), windows.shape)
    noted = np.vectorize(lambda row: memory.get(row, np.nan))(windows.rows)
    return np.where(np.isnan(noted), held, noted)


def note(memory, windows):
    for start, last in zip(windows.starts, windows.history(1)[:, 0], strict=True):
        memory.setdefault(start - 1, last)


class InShared(LastValue):
    def prepare(self, panel):
        return {meter: {} for meter in panel.meters}

    def fit(self, training):
        self.building = training.building

    def memory(self):
        return self.shared[self.building]

    def predict(self, windows):
        answer = recall(self.memory(), windows)
        note(self.memory(), windows)
        return answer


class BesideALock(InShared):
    def fit(self, training):
        self.lock, self.own = threading.Lock(), {}

    def memory(self):
        return self.own


@pytest.mark.parametrize("method", [InShared, BesideALock])
@pytest.mark.parametrize("jobs", [0, 1])
def test_what_one_call_stores_on_self_is_gone_by_the_next(method, jobs):
    np.testing.assert_allclose(run(frame(), method, jobs=jobs)["mse"], FAIR)


def test_a_cache_in_shared_does_not_hide_a_peek_from_the_audit():
    class Peeking(InShared):
        def predict(self, windows):
            note(self.memory(), windows)
            return recall(self.memory(), windows)

    assert set(run(frame(), Peeking, protocol="one-step")["status"]) == {"leaked"}
    assert scmbench.check(Peeking, strict=False).set_index("check")["status"]["leaks"] == "failed"


def test_a_donors_load_is_not_kept_until_it_is_treated():
    class Gossip(InShared):
        def fit(self, training):
            self.building, self.donors = training.building, training.donor_ids

        def predict(self, windows):
            for donor, load in zip(self.donors, np.moveaxis(windows.donors, -1, 0), strict=True):
                self.shared[donor].update(zip(windows.rows.ravel(), load.ravel(), strict=True))
            return recall(self.memory(), windows)

    np.testing.assert_allclose(run(frame(), Gossip)["mse"], FAIR)


def test_a_large_shared_array_is_not_copied_to_be_read():
    addresses = []

    class Reading(LastValue):
        def prepare(self, panel):
            table = np.zeros(100_000)
            addresses.append(table.ctypes.data)
            return {"table": table}

        def predict(self, windows):
            addresses.append(self.shared["table"].ctypes.data)
            return super().predict(windows)

    np.testing.assert_allclose(run(frame(), Reading)["mse"], FAIR)
    assert len(set(addresses)) == 1


@pytest.mark.parametrize("writes_in_fit", [False, True])
def test_a_write_to_a_large_shared_array_reaches_no_other_call(writes_in_fit):
    class Writing(LastValue):
        def prepare(self, panel):
            return np.zeros(100_000)

        def fit(self, training):
            if writes_in_fit:
                self.shared += 1

        def predict(self, windows):
            self.shared += 1
            return super().predict(windows) + self.shared[0] - 1 - writes_in_fit

    np.testing.assert_allclose(run(frame(), Writing)["mse"], FAIR)


ANSWERS = {}


class Memoised(LastValue):
    """Keeps its answers in its module."""

    peeks: bool = False

    def fit(self, training):
        self.building = training.building

    def predict(self, windows):
        fresh = np.roll(super().predict(windows), -self.peeks, axis=0)
        known = ANSWERS.setdefault((self.peeks, self.building, windows.steps), {})
        return np.array(
            [known.setdefault(*pair) for pair in zip(windows.starts, fresh, strict=True)]
        )


@pytest.mark.parametrize(("peeks", "status"), [(False, "ok"), (True, "leaked")])
def test_cached_answers_hide_no_peek_and_draw_a_warning(peeks, status, caplog):
    scores = run(frame(), Memoised, params={"last-value": {"peeks": peeks}})
    assert set(scores["status"]) == {status}
    assert caplog.text.count("last-value adds to `ANSWERS`") == 1


@pytest.mark.parametrize("protocol", ["one-step", "one-step,event"])
@pytest.mark.parametrize("notes_first", [False, True])
def test_a_memory_that_no_copy_reaches_is_leaked(protocol, notes_first):
    outside = {}

    class Outside(InShared):
        def memory(self):
            return outside.setdefault(self.building, {})

        def predict(self, windows):
            if notes_first:
                note(self.memory(), windows)
            return super().predict(windows)

    assert set(run(frame(), Outside, protocol=protocol)["status"]) == {"leaked"}


def test_an_honest_cache_is_no_leak():
    class Lazy(LastValue):
        loaded, models = False, {}

        def predict(self, windows):
            if not Lazy.loaded:
                Lazy.loaded, Lazy.models["only"] = True, LastValue()
            return Lazy.models["only"].predict(windows)

    np.testing.assert_allclose(run(frame(), Lazy)["mse"], FAIR)


def test_a_fit_changes_nothing_that_it_was_given():
    made, seen = [], []

    class Meddling(LastValue):
        names: list[str] = []  # noqa: RUF012

        def prepare(self, panel):
            made.append({"fits": 0})
            return made[-1]

        def fit(self, training):
            seen.append((self.shared["fits"], len(self.names)))
            self.shared["fits"] += 1
            self.names.append(training.building)

    run(frame(), Meddling, params={"last-value": {"names": ["a"]}})
    assert made == [{"fits": 0}]
    assert seen == [(0, 1)] * 5
