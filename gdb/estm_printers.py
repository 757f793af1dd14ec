"""GDB printers for estm. Load them with `source PREFIX/share/estm/estm_printers.py`, or put that in ~/.gdbinit.

They show what is committed, never a running transaction's writes. They only read memory, so they work on a core file.
A thread that is stopped in the middle of a commit may have published a part of it.
"""

import itertools
import re

import gdb
import gdb.printing

# Memory.


def word_at(address):
    return int(gdb.Value(address).cast(gdb.lookup_type("unsigned long").pointer()).dereference())


def word(value):
    """The first word of an object: all of a pointer, an atomic pointer or a wrapper of one."""
    return word_at(int(value.address))


def object_at(address, of_type):
    return gdb.Value(address).cast(of_type.pointer()).dereference()


def word_size():
    return gdb.lookup_type("unsigned long").sizeof


def words(value):
    """The contents of a std::array of words."""
    start = int(value.address)
    return map(word_at, range(start, start + value.type.sizeof, word_size()))


def vector_words(address):
    """The words in the std::vector or buffer at this address. Each starts with its two ends."""
    return map(word_at, range(word_at(address), word_at(address + word_size()), word_size()))


def round_up(size, alignment):
    return -(-size // alignment) * alignment


def argument(of_type, index=0):
    return of_type.strip_typedefs().template_argument(index)


class Members:
    """An object's members by name. Given a whole polymorphic object, GDB looks for its dynamic type, and may warn."""

    def __init__(self, address, of_type):
        self.address, self.type = address, of_type.strip_typedefs()

    def all(self):
        for field in self.type.fields():
            if field.is_base_class:
                yield from Members(self.address + field.bitpos // 8, field.type).all()
            elif hasattr(field, "bitpos"):
                yield field, self.address + field.bitpos // 8

    def __getitem__(self, name):
        for field, address in self.all():
            if field.name == name:
                return object_at(address, field.type)
        raise gdb.error(f"There is no member named {name}.")


# Layout. All that the printers know of the library's private members is in this section. An object is named by the
# address of its handle, and each walk yields the handles of a container's elements, in order.

LOCK_BIT, DEAD_BIT = 1, 2


class InPlace(int):
    """The address of a plain element, which a walk yields instead of a handle."""


def is_destroyed(handle):
    return not isinstance(handle, InPlace) and word_at(handle) & DEAD_BIT != 0


def value_address(handle, alignment):
    version = word_at(handle) & ~(LOCK_BIT | DEAD_BIT)
    return version + round_up(gdb.lookup_type("estm::detail::version").sizeof, alignment)


def committed(handle, of_type):
    return object_at(value_address(int(handle), of_type.alignof), of_type)


def committed_words(handle, count):
    """For a type that only the library's compiled code uses, and so may have no debug information."""
    return words(committed(handle, gdb.lookup_type("unsigned long").array(count - 1)))


def parts_of(handle):
    """The address of an object's parts, and the size of one. The handle ends with that size and their offset in words."""
    size, offset = gdb.selected_inferior().read_memory(handle + word_size() + 6, 2).tobytes()
    return (word_at(handle) & ~(LOCK_BIT | DEAD_BIT)) + offset * word_size(), size


def cells_in(chunk):
    """The mask of the parts that are present lies just before them."""
    return word_at(parts_of(chunk)[0] - word_size()).bit_length()


def element_in(cell, disposer):
    return word_at(cell) if word(disposer) else InPlace(cell)


def fixed(fixture):
    return committed(word(fixture), argument(fixture.type))


def contents_address(owner):
    """Zero for a container that has never been used. The low bit says where the owner lies."""
    return word(owner["contents_"]) & ~1


def owned(owner):
    return Members(contents_address(owner), argument(owner.type))


def swappable_body(owner):
    return fixed(owned(owner)["body_"]).dereference()


def amounts(striped_sum):
    first = fixed(striped_sum["first_"])
    stripes = vector_words(word(striped_sum["stripes_"])) if first["spread"] else ()
    return [first["amount"]] + [committed(handle, first.type)["amount"] for handle in stripes]


def total(tally):
    """Reads each share as two words, an amount and a flag, since only the library's compiled code uses its type."""
    amount, spread = committed_words(word(tally["first_"]), 2)
    stripes = vector_words(word(tally["stripes_"])) if spread & 0xFF else ()
    return (amount + sum(next(committed_words(handle, 1)) for handle in stripes)) % (1 << 8 * word_size())


def walk_chain(node):
    """A committed node's slots hold all its entries in place, or else all their handles."""
    has_cells = not argument(node.type, 2).strip_typedefs().tag.endswith("no_cell")
    while True:
        start, size = int(node["slots"].address), argument(node["slots"].type).sizeof
        for slot in range(start, start + int(node["count"]) * size, size):
            yield InPlace(slot) if has_cells else word_at(slot)
        if not node["next"]:
            return
        node = committed(node["next"], node.type)


def walk_btree(tree):
    node = fixed(tree["root_"])
    while node["height"]:
        node = committed(word(node["slots"]), node.type)
    return walk_chain(node)


def walk_red_black(tree):
    link = fixed(tree["links_"]["header_"])
    at, above = int(link["parent_and_color"]) & ~1, []
    while at or above:
        if at:
            above.append(committed(at, link.type))
            at = int(above[-1]["left"])
        else:
            node = above.pop()
            yield int(node["element"])
            at = int(node["right"])


def walk_ring(store, has_handles=True):
    ring = store["ring_"]
    sentinel, first_word = word(ring["sentinel_"]), word_at(word(ring["form_"]) + word_size())
    at = word_at(parts_of(sentinel)[0])
    while at != sentinel:
        parts, size = parts_of(at)
        cell = parts + first_word * size
        yield word_at(cell) if has_handles else InPlace(cell)
        at = word_at(parts)


def walk_buckets(index):
    """In the order of their hashes. Each round of splitting has a row of handles, and has halved the hashes' ranges."""
    buckets = index["table_"]["buckets_"]
    layout, rows, start = fixed(buckets["layout_"]), list(words(buckets["rows_"]["rows_"])), 0
    while start != 1 << 32:
        zeros = ((start & -start) or 1 << 32).bit_length() - 1
        yield from walk_chain(committed(rows[32 - zeros] + (start >> zeros + 1) * 2 * word_size(), argument(buckets["rows_"].type)))
        start += (1 << 32) - int(layout["narrow" if start < layout["next_to_split"] else "wide"])


def walk_chunks(body, first, last):
    table, shift = fixed(body["table"]), int(body["shift"])
    for cell in range(first, last):
        parts, size = parts_of(word_at(word(table["chunks"]) + ((cell >> shift) - int(table["first"])) * word_size()))
        yield element_in(parts + cell % (1 << shift) * size, body["dispose_element"])


def walk_queue(store):
    head = fixed(store["head_"])
    link, skipped = int(head["link"]), int(head["popped"]) % int(store["type_"]["part_count"])
    while link:
        chunk, link = committed_words(link, 2)
        parts, size = parts_of(chunk)
        for part in range(skipped, cells_in(chunk)):
            yield element_in(parts + part * size, store["dispose_element_"])
        skipped = 0


def queue_size(store):
    tail = fixed(store["tail_"])
    return int(tail["pushed_before"]) + cells_in(int(tail["chunk"])) - int(fixed(store["head_"])["popped"])


def list_size(store):
    """The sentinel's last two parts count what its ends have gained, and wrap around."""
    parts, size = parts_of(word(store["ring_"]["sentinel_"]))
    rest = word(store["size_"]) and total(object_at(word(store["size_"]), argument(store["size_"].type)))
    return (word_at(parts + 3 * size) + word_at(parts + 4 * size) + rest) % (1 << 8 * size)


def print_keyed(walk):
    def make(value):
        name, size, handles = short_name(value.type), 0, ()
        if contents_address(value["contents_"]):
            body = swappable_body(value["contents_"])
            size, handles = total(body["size"]), walk(body["index"])
        if name.endswith("map"):
            return MapPrinter(name, size, handles, argument(value.type, 0), argument(value.type, 1))
        return SequencePrinter(name, size, handles, argument(value.type))

    return make


def print_counted(size, walk):
    def make(value):
        if not contents_address(value["store_"]):
            return SequencePrinter(short_name(value.type), 0, (), argument(value.type))
        store = owned(value["store_"])
        return SequencePrinter(short_name(value.type), size(store), walk(store), argument(value.type))

    return make


def print_chunked(owner):
    def make(value):
        if not contents_address(value[owner]):
            return SequencePrinter(short_name(value.type), 0, (), argument(value.type))
        body = swappable_body(value[owner])
        body = Members(int(body.address), body.type)
        first, last = int(fixed(body["front"])), int(fixed(body["back"]))
        return SequencePrinter(short_name(value.type), last - first, walk_chunks(body, first, last), argument(value.type))

    return make


PRINTERS = {
    "shared": lambda value: ObjectPrinter("shared", int(value.address), argument(value.type)),
    "var": lambda value: ObjectPrinter("var", int(value["object_"]), argument(value.type)),
    "counter": lambda value: (
        CounterPrinter(amounts(owned(value["contents_"])["sum"]))
        if contents_address(value["contents_"])
        else ObjectPrinter("counter", 0, None)
    ),
    "map": print_keyed(walk_btree),
    "set": print_keyed(walk_btree),
    "multimap": print_keyed(walk_btree),
    "multiset": print_keyed(walk_btree),
    "rb_map": print_keyed(walk_red_black),
    "rb_set": print_keyed(walk_red_black),
    "list_set": print_keyed(walk_ring),
    "unordered_map": print_keyed(walk_buckets),
    "unordered_set": print_keyed(walk_buckets),
    "list": print_counted(list_size, lambda store: walk_ring(store, word(store["dispose_element_"]))),
    "queue": print_counted(queue_size, walk_queue),
    "priority_queue": print_counted(lambda store: total(store["size"]), lambda store: walk_btree(store["tree_"])),
    "vector": print_chunked("store_"),
    "deque": print_chunked("store_"),
    "array": print_chunked("contents_"),
}

# Presentation.


class ObjectPrinter:
    def __init__(self, name, handle, of_type):
        self.name = "estm::" + name
        self.values = [] if not handle or is_destroyed(handle) else [committed(handle, of_type)]
        self.lack = " (destroyed)" if handle else " (moved from)"

    def to_string(self):
        return self.name if self.values else self.name + self.lack

    def children(self):
        return (("value", each) for each in self.values)

    def display_hint(self):
        return "array"


class CounterPrinter:
    """Only the program can add values of a class type, so those are shown stripe by stripe."""

    def __init__(self, parts):
        self.is_summed = parts[0].type.strip_typedefs().code in (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_FLT)
        self.parts = [sum(parts[1:], parts[0]).cast(parts[0].type)] if self.is_summed else parts

    def to_string(self):
        return "estm::counter" if self.is_summed else "estm::counter, the sum of"

    def children(self):
        return ((f"[{index}]", part) for index, part in enumerate(self.parts))

    def display_hint(self):
        return "array"


class SequencePrinter:
    def __init__(self, name, size, handles, of_type):
        self.name, self.size, self.type = name, size, of_type
        # The walk is lazy, so that `set print elements` bounds the work.
        self.handles = itertools.islice(handles, max(size, 0))

    def to_string(self):
        return f"estm::{self.name} with {self.size} element{'' if self.size == 1 else 's'}"

    def values(self, handle):
        return [object_at(handle, self.type) if isinstance(handle, InPlace) else committed(handle, self.type)]

    def children(self):
        self.handles, handles = itertools.tee(self.handles)  # A front end may ask again.
        values = (value for handle in handles if not is_destroyed(handle) for value in self.values(handle))
        return ((f"[{index}]", value) for index, value in enumerate(values))

    def display_hint(self):
        return "array"


class MapPrinter(SequencePrinter):
    def __init__(self, name, size, handles, key, mapped):
        super().__init__(name, size, handles, key)
        self.mapped = mapped

    def values(self, handle):
        alignment = max(self.type.alignof, self.mapped.alignof)
        pair = handle if isinstance(handle, InPlace) else value_address(handle, alignment)
        second = pair + round_up(self.type.sizeof, self.mapped.alignof)
        return [object_at(pair, self.type), object_at(second, self.mapped)]

    def display_hint(self):
        return "map"


class FailurePrinter:
    def __init__(self, reason):
        self.reason = reason

    def to_string(self):
        return f"<estm: {self.reason}>"


def short_name(of_type):
    """`list` for estm::list<T>; None for any other library's type, or a nested one."""
    found = re.fullmatch(r"estm::(\w+)<(.*)>", of_type.strip_typedefs().unqualified().tag or "")
    if not found:
        return None
    depths = itertools.accumulate({"<": 1, ">": -1}.get(letter, 0) for letter in found[2])
    return found[1] if all(depth >= 0 for depth in depths) else None


class Printers(gdb.printing.PrettyPrinter):
    def __call__(self, value):
        make = PRINTERS.get(short_name(value.type))
        if make is None or value.address is None:
            return None
        try:
            return make(value)
        except gdb.MemoryError:
            return FailurePrinter("not constructed, or already destroyed")
        except (gdb.error, RuntimeError) as error:
            return FailurePrinter(f"{error} Build the program and estm with -g")


gdb.printing.register_pretty_printer(gdb.current_objfile(), Printers("estm"), replace=True)
