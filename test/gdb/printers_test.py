"""Runs in GDB: stops subject.cpp, and compares what is printed with what it has committed."""

import re

import gdb

EXPECTED = {
    "number": "estm::var = {7}",
    "aligned": "estm::var = {{n = 2}}",
    "counter": "estm::counter = {-7}",
    "*object": "estm::shared = {4}",
    "*destroyed": "estm::shared (destroyed)",
    "nested": "estm::map with 2 elements = {[1] = estm::vector with 1 element = {10}, "
    "[2] = estm::vector with 1 element = {20}}",
    "red_black": "estm::rb_map with 4 elements = {[97 'a'] = 0.5, [98 'b'] = 1.5, [99 'c'] = 2.5, [100 'd'] = 3.5}",
    "plain": "estm::map with 2 elements = {[1] = 1.5, [2] = 0.5}",
    "repeats": "estm::multiset with 3 elements = {1, 2, 2}",
    "named": 'estm::unordered_map with 1 element = {[1] = "a"}',
    "unused": "estm::set with 0 elements",
    "sorted": "estm::list_set with 3 elements = {1, 2, 3}",
    "array": "estm::array with 2 elements = {0, 6}",
    "deque": 'estm::deque with 2 elements = {"a", "b"}',
    "shorts": "estm::list with 2 elements = {4, 5}",
    "queue": "estm::queue with 2 elements = {3, 1}",
    "words": 'estm::queue with 3 elements = {"2", "3", "1"}',
    "pairs": "estm::multimap with 3 elements = {[1] = 6, [2] = 5, [2] = 4}",
    "empty": "estm::vector with 0 elements",
}


def shown(expression):
    return str(gdb.parse_and_eval(expression))


def numbers(expression, name):
    title, _, contents = shown(expression).partition(" = ")
    assert title == f"estm::{name} with 2000 elements", title
    return [int(each) for each in contents.strip("{}").split(", ")]


for command in ("set print elements unlimited", "break stop_here", "run", "up", "set may-call-functions off"):
    gdb.execute(command)

for expression, expected in EXPECTED.items():
    assert shown(expression) == expected, f"{expression}: {shown(expression)}"
assert re.findall(r'"(\d)"', shown("list")) == ["2", "3", "1"], shown("list")
assert numbers("vector", "vector") == list(range(2000))
assert numbers("long_queue", "queue") == list(range(40, 2040))
assert numbers("heap", "priority_queue") == list(reversed(range(2000)))
assert sorted(numbers("hashed", "unordered_set")) == list(range(2000))

wild = gdb.parse_and_eval("&zero").cast(gdb.parse_and_eval("&vector").type).dereference()
assert str(wild) == "<estm: not constructed, or already destroyed>", str(wild)

gdb.execute("set print elements 3")
assert shown("vector") == "estm::vector with 2000 elements = {0, 1, 2...}", shown("vector")
print("the printers passed")
