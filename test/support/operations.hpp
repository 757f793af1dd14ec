#pragma once

// Every member of the containers, as tables of steps that compile for a view and for its std:: twin alike.
// A step changes the containers by one call at most, and nothing after that call can throw.

#include "support/containers.hpp"

#include <algorithm>
#include <compare>
#include <cstddef>
#include <iterator>
#include <stdexcept>
#include <utility>
#include <vector>

namespace test {

// Numbers that a step turns into keys, values, positions and counts.
struct arguments {
  int x;
  int y;
  int count;
};

template <class C>
struct operands : arguments {
  using value_type = typename C::value_type;

  C& c;
  C& other;

  [[nodiscard]] const C& constant() const { return c; }
  [[nodiscard]] value_type value() const { return sample<value_type>(x); }
  [[nodiscard]] value_type second_value() const { return sample<value_type>(y); }
  [[nodiscard]] auto key() const { return sample<typename C::key_type>(x); }
  [[nodiscard]] auto mapped() const { return sample<typename C::mapped_type>(y); }
  [[nodiscard]] std::size_t length() const { return static_cast<std::size_t>(count); }

  [[nodiscard]] std::vector<value_type> values() const {
    std::vector<value_type> made;
    made.reserve(length());
    for (int i = 0; i != count; ++i) made.push_back(sample<value_type>(x + (i * (y % 3))));
    return made;
  }

  // A position, perhaps the end, and a range that starts there.
  [[nodiscard]] static auto place(const C& in, int number) {
    return std::next(in.begin(), number % (static_cast<int>(in.size()) + 1));
  }
  [[nodiscard]] auto span(const C& in) const {
    auto range = std::pair(place(in, x), place(in, x));
    for (int i = 0; i != count && range.second != in.end(); ++i) ++range.second;
    return range;
  }

  // These turn results into numbers. They only read, since to open an element is an operation of its own.
  [[nodiscard]] long show(const auto& at) const {
    return at == c.cend() ? -1 : number_of(*typename C::const_iterator(at));
  }
  template <class It>
  [[nodiscard]] long show(const std::pair<It, bool>& result) const {
    return (2 * show(result.first)) + result.second;
  }
  [[nodiscard]] long index(const auto& at) const { return std::distance(c.cbegin(), typename C::const_iterator(at)); }
};

template <class C>
struct operation {
  const char* name;
  long (*run)(const operands<C>&);
  int rarity = 1;  // A random sequence skips all but one in so many, so that the containers can grow.
};

template <class C>
using operations = std::vector<operation<C>>;

// An lvalue, for the overloads that copy.
template <class T>
const T& lvalue(const T& value) {
  return value;  // NOLINT(bugprone-return-const-ref-from-parameter): used within the full expression.
}

template <class Access>
long unless_out_of_range(Access access) {
  try {
    return access();
  } catch (const std::out_of_range&) {
    return -1;
  }
}

// clang-format off
template <class C, class S = const operands<C>&>
operations<C> common_operations() {
  return {
      {"size", [](S s) { return static_cast<long>(s.c.size()); }},
      {"empty", [](S s) -> long { return s.c.empty(); }},
      {"==", [](S s) -> long { return (s.c == s.other) + (2 * (s.c != s.constant())); }},
      {"swap", [](S s) { return s.c.swap(s.other), 0L; }},
      {"free swap", [](S s) { return swap(s.c, s.other), 0L; }},
      {"self swap", [](S s) { return s.c.swap(s.c), 0L; }},
      {"= other", [](S s) { return s.c = s.other, 0L; }, 10},
      {"= self", [](S s) { return s.c = s.constant(), 0L; }, 10},
  };
}

template <class C, class S = const operands<C>&>
operations<C> resizing_operations() {
  return {
      {"clear", [](S s) { return s.c.clear(), 0L; }, 20},
      {"= {}", [](S s) { return s.c = {s.value(), s.second_value()}, 0L; }, 20},
      {"erase_if", [](S s) {
         return static_cast<long>(erase_if(s.c, [&](const auto& each) { return (number_of(each) - s.x) % 3 == 0; }));
       }, 4},
  };
}

template <class C, class S = const operands<C>&>
operations<C> positional_operations() {
  return {
      {"<=>", [](S s) -> long { return std::is_lt(s.c <=> s.other) + (2 * (s.c >= s.other)); }},
      {"begin", [](S s) { return s.show(s.c.begin()); }},
      {"rbegin", [](S s) -> long { return s.c.rbegin() == s.c.rend() ? -1 : number_of(*s.c.crbegin()); }},
      {"crend", [](S s) -> long { return s.c.empty() ? -1 : number_of(*std::prev(s.c.crend())); }},
  };
}

template <class C, class S = const operands<C>&>
operations<C> erasing_operations() {
  return {
      {"erase(range)", [](S s) { const auto [first, last] = s.span(s.c); return s.index(s.c.erase(first, last)); }, 2},
      {"erase(position)", [](S s) {
         const auto at = s.place(s.c, s.x);
         return at == s.c.cend() ? -1 : s.index(s.c.erase(at));
       }},
  };
}

template <class C, class S = const operands<C>&>
operations<C> keyed_operations() {
  return {
      {"insert(copy)", [](S s) { return s.show(s.c.insert(lvalue(s.value()))); }},
      {"insert(move)", [](S s) { return s.show(s.c.insert(s.value())); }},
      {"insert(hint, copy)", [](S s) { return s.show(s.c.insert(s.c.begin(), lvalue(s.value()))); }},
      {"insert(hint, move)", [](S s) { return s.show(s.c.insert(s.c.cend(), s.value())); }},
      {"insert(range)", [](S s) { const auto from = s.values(); return s.c.insert(from.begin(), from.end()), 0L; }},
      {"insert({})", [](S s) { return s.c.insert({s.value(), s.second_value(), s.value()}), 0L; }},
      {"emplace", [](S s) { return s.show(s.c.emplace(s.value())); }},
      {"emplace_hint", [](S s) { return s.show(s.c.emplace_hint(s.c.end(), s.value())); }},
      {"erase(key)", [](S s) { return static_cast<long>(s.c.erase(s.key())); }},
      {"erase(found)", [](S s) {
         const auto at = s.c.find(s.key());
         return at == s.c.end() ? -1L : (s.c.erase(at), 0L);
       }},
      {"merge", [](S s) { return s.c.merge(s.other), 0L; }, 3},
      {"find", [](S s) { return s.show(s.c.find(s.key())) + s.show(s.constant().find(s.key())); }},
      {"contains", [](S s) -> long { return s.c.contains(s.key()); }},
      {"count", [](S s) { return static_cast<long>(s.c.count(s.key())); }},
      {"equal_range", [](S s) -> long {
         return std::distance(s.c.equal_range(s.key()).first, s.c.equal_range(s.key()).second) +
                std::distance(s.constant().equal_range(s.key()).first, s.constant().equal_range(s.key()).second);
       }},
  };
}

template <class C, class S = const operands<C>&>
operations<C> sorted_operations() {
  return {
      {"lower_bound", [](S s) { return s.show(s.c.lower_bound(s.key())) + s.show(s.constant().lower_bound(s.key())); }},
      {"upper_bound", [](S s) { return s.show(s.c.upper_bound(s.key())) + s.show(s.constant().upper_bound(s.key())); }},
      {"key_comp", [](S s) -> long { return s.c.key_comp()(s.key(), sample<typename C::key_type>(s.y)); }},
      {"value_comp", [](S s) -> long { return s.c.value_comp()(s.value(), s.second_value()); }},
  };
}

template <class C, class S = const operands<C>&>
operations<C> map_operations() {
  return {
      {"[copy]", [](S s) -> long { return number_of(s.c[lvalue(s.key())]); }},
      {"[move] =", [](S s) -> long { return number_of(s.c[s.key()] = s.mapped()); }},
      {"at =", [](S s) { return unless_out_of_range([&] { return number_of(s.c.at(s.key()) = s.mapped()); }); }},
      {"const at", [](S s) { return unless_out_of_range([&] { return number_of(s.constant().at(s.key())); }); }},
      {"->second =", [](S s) -> long {
         const auto at = s.c.find(s.key());
         return at == s.c.end() ? -1 : number_of(at->second = s.mapped());
       }},
      {"insert(pair)", [](S s) { return s.show(s.c.insert(std::pair(s.key(), s.mapped()))); }},
      {"emplace(key, value)", [](S s) { return s.show(s.c.emplace(s.key(), s.mapped())); }},
      {"try_emplace(copy)", [](S s) { return s.show(s.c.try_emplace(lvalue(s.key()), s.mapped())); }},
      {"try_emplace(move)", [](S s) { return s.show(s.c.try_emplace(s.key(), s.mapped())); }},
      {"try_emplace(hint)", [](S s) { return s.show(s.c.try_emplace(s.c.cend(), s.key(), s.mapped())); }},
      {"insert_or_assign(copy)", [](S s) { return s.show(s.c.insert_or_assign(lvalue(s.key()), s.mapped())); }},
      {"insert_or_assign(move)", [](S s) { return s.show(s.c.insert_or_assign(s.key(), s.mapped())); }},
      {"insert_or_assign(hint)", [](S s) { return s.show(s.c.insert_or_assign(s.c.cend(), s.key(), s.mapped())); }},
  };
}

template <class C, class S = const operands<C>&>
operations<C> sequence_operations() {
  return {
      {"push_back(copy)", [](S s) { return s.c.push_back(lvalue(s.value())), 0L; }},
      {"push_back(move)", [](S s) { return s.c.push_back(s.value()), 0L; }},
      {"emplace_back", [](S s) -> long { return number_of(s.c.emplace_back(s.value())); }},
      {"pop_back", [](S s) { return s.c.empty() ? -1L : (s.c.pop_back(), 0L); }},
      {"emplace", [](S s) { return s.index(s.c.emplace(s.place(s.c, s.y), s.value())); }},
      {"insert(copy)", [](S s) { return s.index(s.c.insert(s.place(s.c, s.y), lvalue(s.value()))); }},
      {"insert(move)", [](S s) { return s.index(s.c.insert(s.place(s.c, s.y), s.value())); }},
      {"insert(own)", [](S s) { return s.c.empty() ? -1 : s.index(s.c.insert(s.c.begin(), s.constant().back())); }},
      {"insert(count)", [](S s) { return s.index(s.c.insert(s.place(s.c, s.y), s.length(), s.value())); }, 2},
      {"insert({})", [](S s) { return s.index(s.c.insert(s.place(s.c, s.y), {s.value(), s.second_value()})); }},
      {"insert(range)", [](S s) {
         const auto from = s.values();
         return s.index(s.c.insert(s.place(s.c, s.y), from.begin(), from.end()));
       }, 2},
      {"assign(count)", [](S s) { return s.c.assign(s.length(), s.value()), 0L; }, 10},
      {"assign(range)", [](S s) { const auto from = s.values(); return s.c.assign(from.begin(), from.end()), 0L; }, 10},
      {"assign({})", [](S s) { return s.c.assign({s.value(), s.second_value()}), 0L; }, 20},
      {"resize(value)", [](S s) { return s.c.resize(3 * s.length(), s.value()), 0L; }, 5},
      {"resize", [](S s) { return s.c.resize(3 * s.length()), 0L; }, 5},
      {"free erase", [](S s) { return static_cast<long>(erase(s.c, s.value())); }},
  };
}

template <class C, class S = const operands<C>&>
operations<C> end_operations() {
  return {
      {"front =", [](S s) -> long { return s.c.empty() ? -1 : number_of(s.c.front() = s.value()); }},
      {"back =", [](S s) -> long { return s.c.empty() ? -1 : number_of(s.c.back() = s.value()); }},
      {"*rbegin =", [](S s) -> long { return s.c.empty() ? -1 : number_of(*s.c.rbegin() = s.value()); }},
      {"const front", [](S s) -> long { return s.c.empty() ? -1 : number_of(s.constant().front()); }},
      {"const back", [](S s) -> long { return s.c.empty() ? -1 : number_of(s.constant().back()); }},
  };
}

template <class C, class S = const operands<C>&>
operations<C> indexed_operations() {
  return {
      {"at =", [](S s) { return unless_out_of_range([&] { return number_of(s.c.at(s.length()) = s.value()); }); }},
      {"const at", [](S s) { return unless_out_of_range([&] { return number_of(s.constant().at(s.length())); }); }},
      {"[] =", [](S s) -> long { return s.length() < s.c.size() ? number_of(s.c[s.length()] = s.value()) : -1; }},
      {"const []", [](S s) -> long { return s.length() < s.c.size() ? number_of(s.constant()[s.length()]) : -1; }},
  };
}

template <class C, class S = const operands<C>&>
operations<C> vector_operations() {
  return {
      {"reserve", [](S s) -> long { return s.c.reserve(10 * s.length()), s.c.capacity() >= 10 * s.length(); }},
      {"shrink_to_fit", [](S s) -> long { return s.c.shrink_to_fit(), s.c.capacity() >= s.c.size(); }},
  };
}

template <class C, class S = const operands<C>&>
operations<C> list_operations() {
  using T = typename C::value_type;
  static constexpr auto same_tens = [](const T& a, const T& b) { return number_of(a) / 10 == number_of(b) / 10; };
  return {
      {"push_front(copy)", [](S s) { return s.c.push_front(lvalue(s.value())), 0L; }},
      {"push_front(move)", [](S s) { return s.c.push_front(s.value()), 0L; }},
      {"emplace_front", [](S s) -> long { return number_of(s.c.emplace_front(s.value())); }},
      {"pop_front", [](S s) { return s.c.empty() ? -1L : (s.c.pop_front(), 0L); }},
      {"splice(all)", [](S s) { return s.c.splice(s.place(s.c, s.y), s.other), 0L; }, 3},
      {"splice(one)", [](S s) {
         C& from = s.count % 2 == 0 ? s.c : s.other;
         const auto which = s.place(from, s.x);
         return which == from.cend() ? -1L : (s.c.splice(s.place(s.c, s.y), from, which), 0L);
       }},
      {"splice(range)", [](S s) {
         const auto [first, last] = s.span(s.other);
         return s.c.splice(s.place(s.c, s.y), s.other, first, last), 0L;
       }},
      {"splice(own range)", [](S s) {
         const auto [first, last] = s.span(s.c);
         return s.c.splice(s.y % 2 == 0 ? last : s.c.cend(), s.c, first, last), 0L;
       }},
      {"sort", [](S s) { return s.c.sort(), 0L; }},
      {"sort(compare)", [](S s) { return s.c.sort(by_tens()), 0L; }},
      {"merge", [](S s) {
         const bool ready = std::is_sorted(s.c.cbegin(), s.c.cend()) &&
                            std::is_sorted(s.other.cbegin(), s.other.cend());
         return ready ? (s.c.merge(s.other), 0L) : -1L;
       }},
      {"merge(compare)", [](S s) {
         const bool ready = std::is_sorted(s.c.cbegin(), s.c.cend(), by_tens()) &&
                            std::is_sorted(s.other.cbegin(), s.other.cend(), by_tens());
         return ready ? (s.c.merge(s.other, by_tens()), 0L) : -1L;
       }},
      {"reverse", [](S s) { return s.c.reverse(), 0L; }},
      {"unique", [](S s) { return static_cast<long>(s.c.unique()); }, 2},
      {"unique(same)", [](S s) { return static_cast<long>(s.c.unique(same_tens)); }, 5},
      {"remove", [](S s) { return static_cast<long>(s.c.remove(s.value())); }},
      {"remove_if", [](S s) {
         return static_cast<long>(s.c.remove_if([&](const T& each) { return number_of(each) % 7 == s.x % 7; }));
       }},
  };
}

// How many buckets there are is each implementation's choice, so these give only what the standard promises.
template <class C, class S = const operands<C>&>
operations<C> bucket_operations() {
  return {
      {"rehash", [](S s) -> long { return s.c.rehash(s.length()), s.c.bucket_count() >= s.length(); }},
      {"key_eq", [](S s) -> long { return s.c.key_eq()(s.key(), sample<typename C::key_type>(s.y)); }},
      {"hash_function", [](S s) -> long { return s.c.hash_function()(s.key()) == typename C::hasher()(s.key()); }},
      {"bucket", [](S s) -> long {
         if (s.c.empty()) return -1;
         const std::size_t n = s.c.bucket(s.key());
         const auto is_found = [&, at = s.constant().find(s.key())](const auto& each) {
           return at != s.c.cend() && &each == &*at;
         };
         return std::count_if(s.c.cbegin(n), s.c.cend(n), is_found);
       }},
  };
}

template <class C, class S = const operands<C>&>
operations<C> queue_operations() {
  operations<C> all{
      {"size", [](S s) { return static_cast<long>(s.c.size()); }},
      {"empty", [](S s) -> long { return s.c.empty(); }},
      {"push(copy)", [](S s) { return s.c.push(lvalue(s.value())), 0L; }},
      {"push(move)", [](S s) { return s.c.push(s.value()), 0L; }},
      {"emplace", [](S s) { return s.c.emplace(s.value()), 0L; }},
      {"push_range", [](S s) { return s.c.push_range(s.values()), 0L; }, 3},
      {"pop", [](S s) -> long { return s.c.empty() ? -1 : number_of(s.c.pop()); }},
      {"try_pop", [](S s) -> long { const auto popped = s.c.try_pop(); return popped ? number_of(*popped) : -1; }},
      {"discard", [](S s) { return s.c.empty() ? -1L : (s.c.discard(), 0L); }},
      {"drain", [](S s) {
         long digest = 0;
         for (const auto& each : s.c.drain()) digest = ((digest * 31) + number_of(each)) % 1'000'003;
         return digest;
       }, 15},
  };
  if constexpr (requires(C& c) { c.top(); }) {
    all.push_back({"top", [](S s) -> long { return s.c.empty() ? -1 : number_of(s.c.top()); }});
  } else {
    all.insert(all.end(), {
        {"try_push", [](S s) -> long { return s.c.try_push(s.value()); }},
        {"front =", [](S s) -> long { return s.c.empty() ? -1 : number_of(s.c.front() = s.value()); }},
        {"back =", [](S s) -> long { return s.c.empty() ? -1 : number_of(s.c.back() = s.value()); }},
        {"const front", [](S s) -> long { return s.c.empty() ? -1 : number_of(s.constant().front()); }},
        {"const back", [](S s) -> long { return s.c.empty() ? -1 : number_of(s.constant().back()); }},
    });
  }
  return all;
}
// clang-format on

// The steps that C has, in an order that is the same for a view and its twin.
template <class C>
operations<C> operations_of() {
  operations<C> all = common_operations<C>();
  const auto append = [&](const operations<C>& more) {
    for (const operation<C>& each : more) all.push_back(each);
  };
  if constexpr (!fixed_size<C>) append(resizing_operations<C>());
  if constexpr (!hashed<C>) append(positional_operations<C>());
  if constexpr (!hashed<C> && !fixed_size<C>) append(erasing_operations<C>());
  if constexpr (keyed<C>) append(keyed_operations<C>());
  if constexpr (sorted<C>) append(sorted_operations<C>());
  if constexpr (hashed<C>) append(bucket_operations<C>());
  if constexpr (mapping<C> && requires(C& c) { c[{}]; }) append(map_operations<C>());
  if constexpr (!keyed<C>) append(end_operations<C>());
  if constexpr (!keyed<C> && !fixed_size<C>) append(sequence_operations<C>());
  if constexpr (!keyed<C> && requires(C& c) { c.at(0); }) append(indexed_operations<C>());
  if constexpr (requires(C& c) { c.capacity(); }) append(vector_operations<C>());
  if constexpr (requires(C& c) { c.reverse(); }) append(list_operations<C>());
  if constexpr (fixed_size<C>) all.push_back({"fill", [](const operands<C>& s) { return s.c.fill(s.value()), 0L; }, 5});
  return all;
}

template <queued C>
operations<C> operations_of() {
  return queue_operations<C>();
}

}  // namespace test
