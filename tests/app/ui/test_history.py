import numpy as np

from heatbench.app.ui.history import History

DAY = np.arange(0, 86_400, 0.1)


def test_one_spike_in_a_day_is_drawn_at_every_zoom_with_few_points():
    values = np.zeros((len(DAY), 1))
    values[432_100], values[-5] = 7.0, -3.0
    history = History(1, 0.25)
    for rows in np.array_split(np.arange(len(DAY)), 200):
        history.add(DAY[rows], values[rows])
    for span, peaks in [
        ((0, 86_400), (-3, 7)),
        ((43_000, 44_000), (0, 7)),
        ((86_390, 86_400), (-3, 0)),
    ]:
        drawn = history.view(*span)[1]
        assert (drawn.min(), drawn.max()) == peaks
        assert len(drawn) < 2500


def test_a_gap_breaks_the_line_and_an_old_reading_is_not_shown_as_the_present():
    history = History(1, 2.5)
    history.add(np.array([0.0, 1, 2, 30, 31]), np.ones((5, 1)))
    time_s, values = history.view(0, 31)
    assert np.isnan(np.interp(15, time_s, values[:, 0]))
    assert np.interp(1.5, time_s, values[:, 0]) == 1
    assert (history.latest(32)[0], np.isnan(history.latest(60)[0])) == (1, True)
