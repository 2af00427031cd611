"""What a job asks to be computed."""

from psha.model.settings import Settings


def test_periods_out_of_order_keep_their_own_map_levels():
    settings = Settings.model_validate(
        {"periods_s": [1, 0], "levels_g": [0.1, 0.2, 0.3], "map_levels_g": [[0.1, 0.2], [0.3]]}
    )
    assert (settings.periods_s, settings.map_levels_g) == ((0, 1), ((0.3,), (0.1, 0.2)))
