"""What the engines count. A tally is an array [link, counter]."""

from enum import IntEnum


class Count(IntEnum):
    ORDERS = 0  # placed over the link, by a customer or by a site
    UNITS = 1  # in those orders
    SERVED = 2  # customer orders shipped whole
    FILLED = 3  # customer units shipped at the instant they were ordered
    LOST_ORDERS = 4
    LOST_UNITS = 5
    WAITING = 6  # customer unit-days
    SHIPMENTS = 7
    SHIPPED = 8  # units
    TRUCKS = 9
    RECEIVED = 10  # units, by a site
    HELD = 11  # unit-days on hand at a site, kept on the first of its links
    LATE = 12  # customer orders shipped whole, but after their promise
    WASTED = 13  # units discarded at a site, kept like HELD
    FREIGHTS = 14  # orders of a basket that pay its order cost, kept on the link of its first product
    LOADS = 15  # their trucks, likewise


COUNTERS = len(Count)
# As plain numbers, which the kernels fold into their code.
ORDERS, UNITS, SERVED, FILLED, LOST_ORDERS, LOST_UNITS, WAITING = range(Count.SHIPMENTS)
SHIPMENTS, SHIPPED, TRUCKS, RECEIVED, HELD, LATE, WASTED, FREIGHTS, LOADS = range(Count.SHIPMENTS, COUNTERS)
