#pragma once

// The typed operations on shared objects. shared<T> and the containers are written on these.

#include <estm/concepts.hpp>
#include <estm/detail/attempt/context.hpp>
#include <estm/detail/attempt/write_log.hpp>
#include <estm/detail/object/storage.hpp>

#include <memory>
#include <tuple>
#include <type_traits>
#include <utility>

namespace estm::detail {

// The one way from a shared<T> to its private base.
struct handles {
  template <storable T>
  static handle& of(shared<T>& object) noexcept {
    return object;
  }

  template <storable T>
  static const handle& of(const shared<T>& object) noexcept {
    return object;
  }
};

template <storable T>
const T* value_or_null(const version* seen) noexcept {
  return seen != nullptr ? std::addressof(storage<T>::value(seen)) : nullptr;
}

// These three are the members of context that have the same names.

template <storable T>
const T& read(context& attempt, const shared<T>& object) {
  return storage<T>::value(attempt.read(handles::of(object)));
}

template <storable T>
const T& read_committed(context& attempt, const shared<T>& object) {
  return storage<T>::value(attempt.read_committed(handles::of(object)));
}

template <storable T>
const T* peek(context& attempt, const shared<T>& object) {
  return value_or_null<T>(attempt.peek(handles::of(object)));
}

// The newest value, whatever the snapshot. It is for the parts that no write changes, such as a key, and for objects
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
  shared<T>* object = storage<T>::template make_object<Layout>(attempt.group().id, attempt.memory, make);
  handle& target = handles::of(*object);
  log.add(target, storage<T>::type(), nullptr, target.load().get(), intent::write, attempt.memory);
  return object;
}

template <storable T, layout Layout = layout::usual, maker_of<T> Make>
shared<T>* create(context& attempt, Make make) {
  attempt.check_writable();
  return create_in<T, Layout>(attempt, attempt.writes, make);
}

// Gives the object a new private value, which `make` builds from the committed one that it will replace, if any.
template <storable T, class Make>
  requires std::is_invocable_r_v<void, Make&, const version*>
T& install(context& attempt, handle& target, bool has_copy, intent action, Make make) {
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): the base is retired through this pointer.
  auto* base = const_cast<version*>(has_copy || action == intent::merge ? nullptr : attempt.read_committed(target));
  const auto build = [&]() -> T { return make(base); };
  // The user's constructor may add to the log, so the entry is looked up after it.
  version* value = storage<T>::make_version(target, attempt.memory, build);
  attempt.count_copy(storage<T>::is_in_slot(&target, value));
  write* entry = attempt.writes.find(target);
  if (entry == nullptr) [[likely]] {
    attempt.writes.add(target, storage<T>::type(), base, value, action, attempt.memory);
    return storage<T>::value(value);
  }
  if (base != nullptr) entry->base = base;
  attempt.writes.replace(*entry, value, action, attempt.memory);
  return storage<T>::value(entry->copy);
}

template <storable T>
[[gnu::noinline]] T& save_and_reopen(context& attempt, write& entry) {
  const handle& target = *entry.target;
  T& copy = storage<T>::value(entry.copy);
  version* saved = storage<T>::make_loose_version(attempt.memory, [&] { return T(std::as_const(copy)); });
  attempt.writes.save(*attempt.writes.find(target), saved, attempt.memory);
  return copy;
}

// The private copy of an object that has one, saved first if the current level could be undone.
template <storable T>
T& reopen(context& attempt, write& entry) {
  return attempt.writes.needs_saving(entry) ? save_and_reopen<T>(attempt, entry) : storage<T>::value(entry.copy);
}

template <storable T>
T& open(context& attempt, shared<T>& object) {
  static_assert(writable<T>,
                "estm: opening an object for writing clones it, and this type cannot be copied. Read it through a "
                "const iterator or an RO view, and change it with set, replace or insert_or_assign.");
  if constexpr (composed<T>) {
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): its changing state is in shared objects of its own.
    return const_cast<T&>(detail::read(attempt, object));
  } else if constexpr (writable<T>) {
    handle& target = handles::of(object);
    write* entry = attempt.prepare_write(target);
    if constexpr (addable<T>) {
      if (entry != nullptr && entry->action == intent::merge) std::ignore = attempt.read(target);
    }
    if (entry != nullptr && entry->action == intent::write) return detail::reopen<T>(attempt, *entry);
    return install<T>(attempt, target, false, intent::write,
                      [](const version* base) { return T(storage<T>::value(base)); });
  }
}

// Writes a new value without cloning the old one.
template <storable T, maker_of<T> Make>
  requires(!composed<T>)
void replace(context& attempt, shared<T>& object, Make make) {
  handle& target = handles::of(object);
  const write* entry = attempt.prepare_write(target);
  install<T>(attempt, target, entry != nullptr && entry->action == intent::write, intent::write,
             [&](const version* /*base*/) { return make(); });
}

// Adds to whatever value the object has at commit. The object is not read, so this conflicts with no write.
template <addable T>
void add(context& attempt, shared<T>& object, const T& amount) {
  handle& target = handles::of(object);
  attempt.check_group(target);
  write* entry = attempt.prepare_write(target);
  if (entry != nullptr && entry->action != intent::none) {
    detail::add_to(detail::reopen<T>(attempt, *entry), amount);
  } else if (attempt.can_merge()) [[likely]] {
    install<T>(attempt, target, false, intent::merge, [&](const version* /*base*/) { return amount; });
  } else {
    detail::add_to(detail::open(attempt, object), amount);
  }
}

// The attempt's own value or delta for an object, or null.
template <storable T>
T* own_change(context& attempt, const shared<T>& object) noexcept {
  const write* entry = attempt.writes.find(handles::of(object));
  return entry != nullptr && entry->action != intent::none ? std::addressof(storage<T>::value(entry->copy)) : nullptr;
}

template <storable T>
void destroy(context& attempt, shared<T>& object) {
  attempt.destroy(handles::of(object), storage<T>::type());
}

// Runs `step`, and undoes its writes if it throws.
template <std::invocable Step>
decltype(auto) all_or_nothing(context& attempt, Step step) {
  savepoint before(attempt);
  if constexpr (std::is_void_v<std::invoke_result_t<Step&>>) {
    step();
    before.keep();
  } else {
    decltype(auto) result = step();
    before.keep();
    return result;
  }
}

}  // namespace estm::detail
