import os

import pytest

from tron_nlp.report.side_by_side import shared_out, standing_by


def test_outcomes_come_in_order_and_no_process_is_left():
    workers, contents = zip(*shared_out([lambda k=k: (os.getpid(), bytes([k]) * 10**6) for k in range(5)]), strict=True)
    assert [content[-1] for content in contents] == list(range(5))
    for worker in set(workers) - {os.getpid()}:
        with pytest.raises(ChildProcessError):
            os.waitpid(worker, os.WNOHANG)


def test_an_error_is_raised_in_the_caller():
    with pytest.raises(ZeroDivisionError):
        shared_out([lambda: 1 / 0] * 3)


def test_a_process_that_stands_by_gets_arguments_that_were_made_after_its_start():
    with standing_by(lambda: lambda *parts: b"".join(parts)) as start:
        assert start(b"a" * 10**6, b"b")() == b"a" * 10**6 + b"b"
    with standing_by(lambda: 1 / 0) as start, pytest.raises(ZeroDivisionError):
        start()()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="nothing is forked here")
def test_a_job_is_done_here_if_the_other_process_dies():
    here = os.getpid()
    assert shared_out([lambda: "done" if os.getpid() == here else os._exit(1)] * 2) == ["done"] * 2
    with standing_by(lambda: str.upper if os.getpid() == here else os._exit(1)) as start:
        assert start("done")() == "DONE"
