from wsdb.hosting.merged_metrics import merged_metrics


def page(calls, health):
    return (
        f'# TYPE calls_total counter\ncalls_total{{code="0"}} {calls}\n'
        f'# TYPE health gauge\nhealth{{service="own"}} {health}\n'
    )


def series_in(*scrapes):
    return [line for line in merged_metrics(scrapes).decode().splitlines() if line[0] != "#"]


def test_processes_that_share_a_series_add_their_counts_and_show_the_worse_gauge():
    assert series_in((page(2, 1), {}), (page(3, 2), {})) == [
        'calls_total{code="0"} 5.0',
        'health{service="own"} 2.0',
    ]


def test_added_labels_keep_replicas_apart_and_never_replace_a_series_own():
    scrapes = ((page(n, 0), {"service": "added", "replica": str(n)}) for n in (1, 2))
    assert series_in(*scrapes) == [
        'calls_total{code="0",replica="1",service="added"} 1.0',
        'calls_total{code="0",replica="2",service="added"} 2.0',
        'health{replica="1",service="own"} 0.0',
        'health{replica="2",service="own"} 0.0',
    ]
