"""How a driver's reports reach the pilot."""

from caac_ros.teleop.driver_watch import DriverWatch


def test_a_fault_that_came_and_went_between_two_ticks_is_still_told():
    watch = DriverWatch()
    assert watch.review(0.0) == ([], [])
    watch.report(1.0, "a reflex; press the arm button to recover", is_fault=True)
    assert watch.review(1.0) == (["a reflex"], ["press the arm button to recover"])
    watch.report(1.1, "guiding", is_fault=True)
    watch.report(1.11, "", is_fault=False)
    assert watch.review(1.12) == (["guiding"], [])
    assert watch.review(1.14) == ([], [])


def test_connecting_is_waited_for_and_a_driver_that_has_gone_is_forgotten():
    watch = DriverWatch()
    watch.report(0.0, "connecting", is_fault=False)
    assert watch.review(0.5) == ([], ["connecting"])
    assert watch.review(2.0) == ([], [])
