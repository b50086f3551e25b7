from benchmarks import reading


def test_the_reading_benchmark_runs_and_agrees_with_pandas(capsys):
    reading.main(["--tiny"])
    assert "times as long" in capsys.readouterr().out
