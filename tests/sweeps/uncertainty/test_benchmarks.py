"""The scripts that measure capture and compare constants."""

from benchmarks import controller, foresight, price_model


def test_the_benchmark_runs(capsys):
    foresight.main(["--tiny"])
    lines = capsys.readouterr().out.splitlines()[1:]
    shares = [float(line.partition("%")[0].split()[-1]) for line in lines]
    assert len(shares) == 5
    assert shares[0] == 100 > shares[1] > shares[2] > 50


def test_the_controllers_benchmark_runs(capsys):
    controller.main(["--tiny"])
    shares = [float(word) for word in capsys.readouterr().out.split()[-4:]]
    assert 0.5 < min(shares) < 1
    assert max(shares) <= 1  # A battery that is held back by its power alone can match foresight.


def test_the_script_that_compares_constants_runs(capsys):
    price_model.main(["--tiny"])
    tables = capsys.readouterr().out.split("\n\n")
    for rows, fewest in zip((table.splitlines()[2:] for table in tables), (10, 4), strict=True):
        assert len(rows) > fewest
        assert len({row.split("|")[-2] for row in rows}) > 3


def test_the_benchmark_says_why_it_skips(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(foresight, "SHARED", tmp_path)
    foresight.main([])
    assert "../shared is absent" in capsys.readouterr().out
