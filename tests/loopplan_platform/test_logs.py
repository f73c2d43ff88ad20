import json
import logging

from loopplan_platform.logs import LineFormatter, log_context

AWKWARD = 'two\nlines "quoted" \x1b[2J'


def line(as_json):
    with log_context(job_id="j1"):
        return LineFormatter("worker", as_json).format(logging.makeLogRecord({"msg": AWKWARD, "cause": AWKWARD}))


def test_a_json_line_carries_the_context_and_the_events_own_fields():
    fields = json.loads(line(as_json=True))
    assert fields.items() >= {"service": "worker", "job_id": "j1", "message": AWKWARD, "cause": AWKWARD}.items()


def test_a_text_line_stays_one_printable_line():
    assert line(as_json=False).isprintable()
    assert 'job_id="j1"' in line(as_json=False)
