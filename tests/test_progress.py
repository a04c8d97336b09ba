from varvisc.progress import Forecast


def test_the_time_left_forgets_the_short_steps_of_the_start():
    forecast = Forecast()
    early = [forecast.until(10, 1e-4 * step, step) for step in range(1, 51)]
    later = [forecast.until(10, 0.005 + 0.02 * step, 50 + step) for step in range(1, 51)]
    assert (early[0], early[-1], later[-1]) == ("", "about 27.8 h left", "about 7 min left")
