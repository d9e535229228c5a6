from caac_ros.cockpit import Stick
from caac_ros.cockpit.seat import LET_GO_AFTER, RELEASED, VACATE_AFTER, HeldOverGuard, Seat

AHEAD = Stick(forward=1.0, deadman=True)
LEFT = Stick(left=1.0, deadman=True)


def driven_seat():
    sticks = []
    seat = Seat(sticks.append)
    seat.offer("first", RELEASED, 0.0)
    seat.offer("first", AHEAD, 0.0)
    return seat, sticks


def test_an_unused_seat_says_nothing():
    sticks = []
    seat = Seat(sticks.append)
    seat.watch(100.0)
    seat.leave("page")
    assert sticks == []


def test_only_one_page_drives():
    seat, sticks = driven_seat()
    seat.offer("second", RELEASED, 0.1)
    seat.offer("second", LEFT, 0.1)
    seat.leave("second")
    assert sticks == [RELEASED, AHEAD]


def test_a_stick_held_over_does_not_take_the_seat_when_it_frees():
    seat, sticks = driven_seat()
    seat.leave("first")
    seat.offer("second", LEFT, 0.1)
    assert sticks == [RELEASED, AHEAD, RELEASED]
    seat.offer("second", RELEASED, 0.2)
    seat.offer("second", LEFT, 0.2)
    assert sticks[-1] == LEFT


def test_silence_lets_go_once():
    seat, sticks = driven_seat()
    seat.watch(LET_GO_AFTER / 2)
    assert sticks == [RELEASED, AHEAD]
    seat.watch(LET_GO_AFTER * 2)
    seat.watch(LET_GO_AFTER * 3)
    seat.leave("first")
    assert sticks == [RELEASED, AHEAD, RELEASED]


def test_a_hiccup_keeps_the_seat_and_a_long_silence_frees_it():
    seat, sticks = driven_seat()
    seat.watch(1.0)
    seat.offer("first", AHEAD, 1.0)
    assert sticks[-2:] == [RELEASED, AHEAD]
    seat.watch(2.0 + VACATE_AFTER)
    seat.offer("first", AHEAD, 2.0 + VACATE_AFTER)
    assert seat.driver is None
    assert sticks[-1] == RELEASED


def test_a_deadman_held_through_a_hiccup_is_no_new_press():
    guard = HeldOverGuard()
    sticks = [Stick(), AHEAD, RELEASED, AHEAD, AHEAD, Stick(), AHEAD]
    assert [guard.admit(stick).deadman for stick in sticks] == [0, 1, 0, 0, 0, 0, 1]
