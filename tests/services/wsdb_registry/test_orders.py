from contextlib import closing
from dataclasses import astuple

import pytest

from wsdb.installation import Installation
from wsdb_registry.orders import Orders
from wsdb_runtime.errors import InvalidInputError, NotFoundError
from wsdb_runtime.messaging.events import unseal
from wsdb_runtime.messaging.topics import ORDERS
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox


@pytest.fixture
def orders(tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        yield Orders(installation.store("registry"))


def test_a_second_order_leaves_the_first_ones_reason_and_date(orders):
    first, again = orders.add("WS1", "ab-1", "Letter 1"), orders.add("ws1", "AB-1", "Letter 2")
    (held,) = orders.all()
    assert astuple(held) == astuple(again)[:4] == ("WS1", "ab-1", "Letter 1", first.ordered_at)
    assert (first.was_in_force, again.was_in_force) == (False, True)
    assert "barred already" in again.warnings[0]


def test_a_lift_says_which_orders_remain(orders):
    orders.add("WS1", "", "The model")
    assert "whole model is barred too" in orders.add("WS1", "1", "One").warnings[0]
    assert "whole model is still barred" in orders.lift("WS1", "1")
    with pytest.raises(NotFoundError, match="no such order, but its whole model"):
        orders.lift("WS1", "1")
    orders.add("WS1", "2", "Another")
    assert "1 device of this model is still barred" in orders.lift("WS1", "")
    assert orders.lift("WS1", "2") is None


def test_lifting_a_mistyped_order_frees_no_device_that_shares_its_key(orders):
    orders.add("WS1", "A/1", "True")
    orders.add("WS1/A", "1", "Mistyped")
    orders.lift("WS1/A", "1")
    with orders.store.read() as connection:
        (last,) = outbox.latest(connection, ORDERS.name, ["WS1/A/1"]).values()
    assert not unseal(ORDERS, last).message.is_lifted


def test_an_order_that_no_path_could_name_is_refused(orders):
    with pytest.raises(InvalidInputError, match="needs an FCC ID"):
        orders.add("..", "", "A slip")
