"""Tells a frozen reading from a coarse logger that rightly shows one value for long."""

import math
from collections import deque
from collections.abc import Sequence

from .terms import CheckSettings, Surroundings

_MEMORY = 60  # readings, over which the noise is judged
_NOISY_SHARE = 0.12  # of readings that turn back by more than one count; white noise gives 0.67
_LIVELY_STEPS = 16
_MIN_K_PER_W = 0.01
_USUAL_STEPS_K = (1.0, 0.5, 0.25, 0.1)


class Repeats:
    """Follows one sensor's runs of equal readings, and what it did just before each."""

    def __init__(self, settings: CheckSettings) -> None:
        self._settings = settings
        self._value = math.nan
        self._step_k = 0.0
        self._smallest_k = math.inf
        self._count = 0
        self._repeats = 0
        self._noise = 0.0
        self._steps: deque[tuple[float, int]] = deque(maxlen=_LIVELY_STEPS)  # K, readings before
        self._changes: deque[tuple[float, float]] = deque(maxlen=8)  # time and value
        self._load_w = 0.0  # when the reading last changed
        self._other_load_s = math.inf

    @property
    def resolution_k(self) -> float:
        """The smallest step seen. Until there is one, the digits of the reading stand for it."""
        if self._smallest_k < math.inf:
            return self._smallest_k
        steps = (k for k in _USUAL_STEPS_K if abs(math.remainder(self._value, k)) < 1e-6)
        return next(steps, 0.0)

    @property
    def changed_s(self) -> float:
        """When the reading last changed."""
        return self._changes[-1][0] if self._changes else math.inf

    def take(self, values: Sequence[float], around: Surroundings) -> bool:
        """Takes new readings, with none missing. Returns whether any of them was a change."""
        changed = False
        for value in values:
            step_k = value - self._value
            if step_k == 0:
                self._repeats += 1
                continue
            if not math.isnan(step_k):
                self._note_step(step_k)
            self._value = value
            changed = True
        if changed:
            self._changes.append((around.time_s, self._value))
            self._load_w = around.load_w
            self._other_load_s = math.inf
        return changed

    def frozen(self, around: Surroundings, *, heated: bool) -> bool:
        """Whether the present run of equal readings is longer than a live sensor would give."""
        within_s = self._settings.within_s
        held_s = around.time_s - self.changed_s
        if held_s >= within_s / 6 and self._repeats >= 12 and self._was_fine():
            return True
        if held_s >= 0.85 * within_s and self._was_lively():
            return True
        if not heated or self._repeats < 3:
            return False
        return self._ignores_load(around) or self._stopped_dead(held_s, around)

    def _note_step(self, step_k: float) -> None:
        size_k = abs(step_k)
        if 1e-9 < size_k < self._smallest_k:
            self._smallest_k = size_k
        turned = step_k * self._step_k < 0
        wide = turned and min(size_k, abs(self._step_k)) > 1.5 * self._smallest_k
        readings = self._repeats + 1
        self._count += readings
        weight = 1.0 / min(self._count, _MEMORY)
        kept = (1.0 - weight) ** readings
        self._noise = self._noise * kept + weight * wide
        self._steps.append((step_k, readings))
        self._step_k = step_k
        self._repeats = 0

    def _was_fine(self) -> bool:
        """Its noise was several counts wide, or it moved at each reading by ever new amounts."""
        if self._count >= 8 and self._noise >= _NOISY_SHARE:
            return True
        sizes = {round(abs(step_k), 3) for step_k, _ in self._steps}
        readings = sum(rest for _, rest in self._steps)
        return len(sizes) >= _LIVELY_STEPS / 2 and readings <= 1.25 * len(self._steps)

    def _was_lively(self) -> bool:
        """It went up and down by several counts, and never rested for nearly as long as now.

        A flicker of one count proves nothing: a real logger's stops dead as it drifts off the edge.
        """
        if len(self._steps) < _LIVELY_STEPS:
            return False
        steps_k, rests = zip(*self._steps, strict=True)
        wide = [step_k > 0 for step_k in steps_k if abs(step_k) > 1.5 * self._smallest_k]
        return len(wide) >= 3 and len(set(wide)) == 2 and self._repeats >= 4 * max(rests)

    def _ignores_load(self, around: Surroundings) -> bool:
        """The load has risen by what should be several counts, going by the pipe's resistance."""
        more_w = around.load_w - self._load_w
        k_per_w = _MIN_K_PER_W
        if around.load_w and around.sink_measured:
            k_per_w = max(k_per_w, (self._value - around.sink_c) / around.load_w)
        large = more_w >= max(self._settings.above_w, 0.2 * self._load_w)
        if not (large and more_w * k_per_w >= 3 * self.resolution_k):
            self._other_load_s = math.inf
            return False
        self._other_load_s = min(self._other_load_s, around.time_s)
        return around.time_s - self._other_load_s >= 0.9 * self._settings.within_s

    def _stopped_dead(self, held_s: float, around: Surroundings) -> bool:
        """It was climbing and had not begun to slow, which no thermal mass does."""
        if len(self._changes) < 8 or held_s < self._settings.within_s / 3:
            return False
        time_s, values = zip(*self._changes, strict=True)
        if around.load_w < 0.9 * self._load_w or list(values) != sorted(set(values)):
            return False
        # The last change is not used: the reading may have stopped early in that update.
        early = (values[3] - values[0]) / (time_s[3] - time_s[0])
        late = (values[6] - values[3]) / (time_s[6] - time_s[3])
        return late >= 0.65 * early > 0 and late * held_s >= 8 * self.resolution_k
