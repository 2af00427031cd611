SPECTRUM = ("sni", "spectrum", "--ss", 0.8, "--s1", 0.4, "--site-class", "SD", "--no-pictures")


def test_a_flag_whose_earlier_value_is_dropped_is_named(command):
    assert "is repeated" not in command(*SPECTRUM).stderr
    assert "--ss is repeated, and only its last" in command(*SPECTRUM, "--ss=0.9").stderr


def test_a_flag_that_adds_up_may_be_repeated(command):
    told = command("run", "none", "--place", "A", "--place", "B", *["--poes", 0.1] * 2, code=2)
    assert "--poes is repeated" in told.stderr and "--place is" not in told.stderr
