import gc

from emulator import memory


def test_cycles_are_collected_only_in_a_process_that_seldom_looks_for_them(monkeypatch):
    before, generations = gc.get_threshold(), []
    monkeypatch.setattr(gc, "collect", generations.append)
    try:
        gc.set_threshold(700)
        memory.collect_after(9)
        memory.collect_seldom()
        memory.collect_after(0.1)
        memory.collect_after(9)
    finally:
        gc.set_threshold(*before)
    assert generations == [1, 2]
