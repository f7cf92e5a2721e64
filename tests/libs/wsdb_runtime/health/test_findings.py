from wsdb_runtime.health.findings import combined, degraded, ok


def test_what_two_processes_both_say_is_said_once():
    front, behind = ok("No clock has leapt."), ok("No clock has leapt. The databases agree.")
    assert combined([front, behind]).detail == "No clock has leapt. The databases agree."


def test_two_faults_each_keep_their_whole_account():
    faults = [degraded(f"{name} is stuck. It has waited 3 minutes.", "Wait.") for name in "AB"]
    assert combined(faults).detail.count("It has waited 3 minutes.") == 2
