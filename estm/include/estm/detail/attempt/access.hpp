#pragma once

// The typed operations on shared objects. shared<T> and the containers are written on these.

#include <estm/concepts.hpp>
#include <estm/detail/attempt/read.hpp>

#include <memory>
#include <tuple>
#include <type_traits>
#include <utility>

namespace estm::detail {

// These four are the functions of read.hpp that have the same names.

template <storable T>
const T& read(context& attempt, const shared<T>& object) {
  return storage<T>::value(detail::read(attempt, handles::of(object)));
}

template <storable T>
const T& read_committed(context& attempt, const shared<T>& object) {
  return storage<T>::value(detail::read_committed(attempt, handles::of(object)));
}

template <storable T>
const T& see(context& attempt, const shared<T>& object) {
  return storage<T>::value(detail::see(attempt, handles::of(object)));
}

template <storable T>
const T* try_see(const context& attempt, const shared<T>& object) noexcept {
  const version* seen = detail::try_see(attempt, handles::of(object));
  return seen != nullptr ? std::addressof(storage<T>::value(seen)) : nullptr;
}

// The newest value, whatever the snapshot. It is for what no write changes, such as a key, and for objects
// that no transaction can reach. The caller reached the object in a running attempt, or owns it.
template <storable T>
const T& newest(const shared<T>& object) noexcept {
  const head seen = handles::of(object).load_unlocked();
  return storage<T>::value(seen.dead() ? seen.get()->previous : seen.get());
}

// The value of an object that this level has just created, or that no transaction can reach.
template <storable T>
T& unshared_value(shared<T>& object) noexcept {
  return storage<T>::value(handles::of(object).load().get());
}

// Frees an object that no transaction can reach.
template <storable T>
void dispose(shared<T>* object) noexcept {
  handle& target = handles::of(*object);
  storage<T>::drop_object(&target, target.load().get(), unpooled);
}

template <storable T, layout Layout = layout::usual, maker_of<T> Make>
shared<T>* create_in(context& attempt, write_log& log, Make& make) {
  shared<T>* object = storage<T>::template make_object<Layout>(attempt.group.id, attempt.memory, make);
  handle& target = handles::of(*object);
  log.add({&target, &storage<T>::type(), nullptr, target.load().get(), intent::write, true});
  return object;
}

template <storable T, layout Layout = layout::usual, maker_of<T> Make>
shared<T>* create(context& attempt, Make make) {
  check_writable(attempt);
  return create_in<T, Layout>(attempt, attempt.writes, make);
}

// Checks that the attempt may change the object, and returns its entry if it has one.
[[nodiscard]] inline write* prepare_write(const context& attempt, const handle& target) {
  check_writable(attempt);
  write* entry = attempt.writes.find(target);
  if (entry != nullptr && entry->is_removed()) fail_destroyed();
  return entry;
}

template <storable T, maker_of<T> Make>
version* make_copy(context& attempt, handle& target, Make make) {
  version* made = storage<T>::make_version(target, attempt.memory, make);
  attempt.counts.count_copy(storage<T>::is_in_slot(&target, made));
  return made;
}

// Gives the object a new private value. `base` is the version that it replaces, unless the log knows that already.
template <storable T, maker_of<T> Make>
T& install(context& attempt, handle& target, const version* base, intent action, Make make) {
  version* value = make_copy<T>(attempt, target, make);
  // The user's constructor may add to the log, so the entry is looked up after it.
  write* entry = attempt.writes.find(target);
  if (entry == nullptr) [[likely]] {
    attempt.writes.add({&target, &storage<T>::type(), as_base(base), value, action, false});
    return storage<T>::value(value);
  }
  if (base != nullptr) entry->base = as_base(base);
  attempt.writes.replace(*entry, value, action);
  return storage<T>::value(entry->copy);
}

// As create(), but at the address of `former` if that is an object whose creation has been undone.
template <storable T, maker_of<T> Make>
shared<T>* create_again(context& attempt, shared<T>* former, Make make) {
  if (former == nullptr || !attempt.writes.find(handles::of(*former))->is_undone_creation()) {
    return create<T>(attempt, make);
  }
  check_writable(attempt);
  install<T>(attempt, handles::of(*former), nullptr, intent::write, make);
  return former;
}

template <storable T>
[[gnu::noinline]] T& save_and_reopen(context& attempt, write_log& log, const write& entry) {
  const handle& target = *entry.target;
  T& copy = storage<T>::value(entry.copy);
  version* saved = storage<T>::make_loose_version(attempt.memory, [&] { return T(std::as_const(copy)); });
  log.save(*log.find(target), saved);
  return copy;
}

// The private copy of an object that has one, saved first if the current level could be undone.
template <storable T>
T& reopen(context& attempt, write_log& log, write& entry) {
  return log.needs_saving(entry) ? save_and_reopen<T>(attempt, log, entry) : storage<T>::value(entry.copy);
}

template <storable T>
[[gnu::noinline]] T& open_slowly(context& attempt, handle& target) {
  write* entry = prepare_write(attempt, target);
  if (entry != nullptr && entry->action != intent::none) {
    if (entry->action == intent::merge) std::ignore = read_slowly(attempt, target);
    return detail::reopen<T>(attempt, attempt.writes, *entry);
  }
  const version* base = detail::read_committed(attempt, target);
  return install<T>(attempt, target, base, intent::write, [&] { return T(storage<T>::value(base)); });
}

// The usual case of the above, which calls nothing. Null if this is another.
template <storable T>
[[gnu::always_inline]] inline version* try_open_quickly(context& attempt, handle& target) noexcept {
  write_log& writes = attempt.writes;
  if (!attempt.block.writable || !writes.has_room() || writes.may_hold(target)) return nullptr;
  const version* base = attempt.view.try_newest(target);
  if (base == nullptr || !attempt.reads.try_add({&target, base})) return nullptr;
  void* room = storage<T>::try_claim_slot(target);
  const bool in_slot = room != nullptr;
  if (!in_slot && (room = storage<T>::try_take_room(attempt.memory)) == nullptr) return nullptr;
  attempt.counts.count_copy(in_slot);
  version* copy = storage<T>::build_at(room, [&] { return T(storage<T>::value(base)); });
  writes.add_into_room({&target, &storage<T>::type(), as_base(base), copy, intent::write, false});
  return copy;
}

template <storable T>
T& open(context& attempt, shared<T>& object) {
  must_be_writable<T>();
  if constexpr (composed<T>) {
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): its changing state is in shared objects of its own.
    return const_cast<T&>(detail::read(attempt, object));
  } else if constexpr (writable<T>) {
    handle& target = handles::of(object);
    if constexpr (std::is_trivially_copy_constructible_v<T>) {
      if (version* copy = try_open_quickly<T>(attempt, target)) [[likely]]
        return storage<T>::value(copy);
    }
    return open_slowly<T>(attempt, target);
  } else {
    __builtin_unreachable();
  }
}

// Installs a value that owes nothing to the old one. `find_base` gives the version to replace, if the log has none.
template <storable T, maker_of<T> Make, std::invocable FindBase>
void write_over(context& attempt, handle& target, Make make, FindBase find_base) {
  const write* entry = prepare_write(attempt, target);
  const bool has_base = entry != nullptr && entry->action == intent::write;
  install<T>(attempt, target, has_base ? nullptr : find_base(), intent::write, make);
}

// Writes a new value without cloning the old one.
template <storable T, maker_of<T> Make>
  requires(!composed<T>)
void replace(context& attempt, shared<T>& object, Make make) {
  handle& target = handles::of(object);
  write_over<T>(attempt, target, make, [&] { return detail::read_committed(attempt, target); });
}

// As replace(), for an object that no transaction destroys. It is not read, so this conflicts with no write.
template <storable T, maker_of<T> Make>
  requires(!composed<T>)
void overwrite(context& attempt, shared<T>& object, Make make) {
  handle& target = handles::of(object);
  if (!attempt.group.keeps_commit_order) [[unlikely]]
    return detail::replace(attempt, object, make);
  check_group(attempt, target);
  write_over<T>(attempt, target, make, [&]() -> const version* { return target.load_unlocked().get(); });
}

// Adds to whatever value the object has at commit, and likewise conflicts with no write. For a map's entry, that is the
// mapped value. `with_amount` makes a T that has the amount there.
template <storable T, maker_of<T> Make>
  requires addable<changing_type<T>>
void add(context& attempt, shared<T>& object, const changing_type<T>& amount, Make with_amount) {
  handle& target = handles::of(object);
  check_group(attempt, target);
  write* entry = prepare_write(attempt, target);
  if (entry != nullptr && entry->action != intent::none) {
    detail::add_to(detail::changing_part(detail::reopen<T>(attempt, attempt.writes, *entry)), amount);
  } else if (attempt.group.keeps_commit_order) [[likely]] {
    install<T>(attempt, target, nullptr, intent::merge, with_amount);
  } else {
    detail::add_to(detail::changing_part(detail::open(attempt, object)), amount);
  }
}

template <addable T>
void add(context& attempt, shared<T>& object, const T& amount) {
  detail::add(attempt, object, amount, [&] { return amount; });
}

// As add() of T(), and returns where to add more in this level, which cannot fail.
template <addable T>
T& open_delta(context& attempt, shared<T>& object) {
  handle& target = handles::of(object);
  write* entry = prepare_write(attempt, target);
  if (entry != nullptr && entry->action != intent::none) return detail::reopen<T>(attempt, attempt.writes, *entry);
  if (!attempt.group.keeps_commit_order) return detail::open_slowly<T>(attempt, target);
  return install<T>(attempt, target, nullptr, intent::merge, [] { return T(); });
}

// The attempt's own value or delta for an object, or null.
template <storable T>
T* own_change(context& attempt, const shared<T>& object) noexcept {
  const write* entry = attempt.writes.find(handles::of(object));
  return entry != nullptr && entry->action != intent::none ? std::addressof(storage<T>::value(entry->copy)) : nullptr;
}

inline void destroy(context& attempt, handle& target, const object_type& type) {
  write* entry = prepare_write(attempt, target);
  if (entry == nullptr || entry->action != intent::write) {
    version* base = as_base(detail::read_committed(attempt, target));
    if (entry == nullptr) entry = &attempt.writes.add({&target, &type, base, nullptr, intent::none, false});
    entry->base = base;
  }
  attempt.writes.destroy(*entry);
}

template <storable T>
void destroy(context& attempt, shared<T>& object) {
  detail::destroy(attempt, handles::of(object), storage<T>::type());
}

}  // namespace estm::detail
