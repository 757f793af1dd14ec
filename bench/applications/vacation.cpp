// STAMP's travel agency, with the parameters of "Type-Aware Transactions for Faster Concurrent Code". Most transactions
// look at a few cars, flights and rooms and book the dearest free one of each kind. The rest bill and remove a
// customer, or change what is on offer.

#include "harness/comparison.hpp"
#include "harness/memory.hpp"
#include "harness/tables.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <numeric>
#include <random>
#include <span>
#include <vector>

namespace bench {

namespace {

struct terms {
  int price;
  int units;
};

// A car, flight or room as one value: any two bookings of it conflict.
class plain_offer {
 public:
  explicit plain_offer(terms first) : terms_(first), free_(first.units) {}

  terms get_terms(auto& /*tx*/) const { return terms_; }
  void set_terms(auto& /*tx*/, terms changed) { terms_ = changed; }
  bool has_free(auto& /*tx*/, int units) const { return free_ >= units; }
  void add_free(auto& /*tx*/, int units) { free_ += units; }

 private:
  terms terms_;
  int free_;
};

// The same with a handle of its own, so that a booking copies no node of the map.
struct separate_offer : plain_offer {
  using plain_offer::plain_offer;
};

// The same with predicates: two bookings conflict only over the last unit.
class semantic_offer {
 public:
  semantic_offer(estm::transaction& tx, terms first) : terms_(tx, first), free_(tx, first.units) {}

  terms get_terms(estm::transaction& tx) const { return terms_.get(tx); }
  void set_terms(estm::transaction& tx, terms changed) { terms_.set(tx, changed); }
  bool has_free(estm::transaction& tx, int units) const {
    return free_.test(tx, [units](int free) { return free >= units; });
  }
  void add_free(estm::transaction& tx, int units) { free_.add(tx, units); }

 private:
  estm::var<terms> terms_;
  estm::var<int> free_;
};

}  // namespace

}  // namespace bench

template <>
struct estm::tm_traits<bench::separate_offer> {
  static constexpr std::size_t slot_count = 1;
};

template <>
struct estm::tm_traits<bench::semantic_offer> {
  static constexpr bool is_composed = true;
};

namespace bench {

namespace {

constexpr std::size_t kinds = 3;  // Cars, flights and rooms.
constexpr int lot = 100;          // Units come on offer and go in lots of this many.

struct item {
  std::uint32_t kind;
  std::uint32_t id;

  friend bool operator==(item, item) = default;
};

struct booking {
  item what;
  int price;
};

// What a transaction did to the customers' bookings.
struct takings {
  std::int64_t bookings = 0;
  std::int64_t money = 0;

  void operator+=(const takings& more) { *this = {bookings + more.bookings, money + more.money}; }
  friend bool operator==(takings, takings) = default;
};

template <memory Memory, class Offer>
class agency {
 public:
  using transaction = typename Memory::transaction;

  explicit agency(Memory& where)
      : offers_{offer_table(where.group()), offer_table(where.group()), offer_table(where.group())},
        customers_(where.group()) {}

  void add_customer(transaction& tx, std::uint32_t customer) { customers_.rw(tx).try_emplace(customer); }

  takings book_dearest(transaction& tx, std::uint32_t customer, std::span<const item> candidates) {
    std::array<booking, kinds> dearest{};
    for (const item each : candidates) {
      const Offer* offer = find(tx, each);
      if (offer == nullptr || !offer->has_free(tx, 1)) continue;
      const int price = offer->get_terms(tx).price;
      if (price > dearest[each.kind].price) dearest[each.kind] = {each, price};
    }

    takings result;
    std::vector<booking>* held = nullptr;
    for (const booking& each : dearest) {
      if (each.price == 0) continue;
      if (held == nullptr) held = &customers_.rw(tx)[customer];
      if (std::ranges::find(*held, each.what, &booking::what) != held->end()) continue;
      open(tx, each.what).add_free(tx, -1);
      held->push_back(each);
      result += {1, each.price};
    }
    return result;
  }

  takings remove_customer(transaction& tx, std::uint32_t customer) {
    auto&& customers = customers_.rw(tx);
    const auto found = std::as_const(customers).find(customer);
    takings result;
    if (found == customers.cend()) return result;
    for (const booking& each : found->second) {
      open(tx, each.what).add_free(tx, 1);
      result += {-1, -each.price};
    }
    customers.erase(found);
    return result;
  }

  void add_units(transaction& tx, item what, terms more) {
    const auto [entry, is_new] = offers_[what.kind].rw(tx).try_emplace(what.id, more);
    if (is_new) return;
    Offer& offer = entry->second;
    offer.set_terms(tx, {more.price, offer.get_terms(tx).units + more.units});
    offer.add_free(tx, more.units);
  }

  // Does nothing unless that many are free.
  void withdraw_units(transaction& tx, item what, int units) {
    const Offer* seen = find(tx, what);
    if (seen == nullptr || !seen->has_free(tx, units)) return;
    const terms before = seen->get_terms(tx);
    if (before.units == units) {
      offers_[what.kind].rw(tx).erase(what.id);
    } else {
      Offer& offer = open(tx, what);
      offer.set_terms(tx, {before.price, before.units - units});
      offer.add_free(tx, -units);
    }
  }

  // Checks that each unit is either free or booked by one customer, and returns the sum of the bookings.
  takings audit(transaction& tx, std::uint32_t ids) const {
    takings sum;
    std::vector<std::array<int, kinds>> booked(ids);
    for (const auto& [customer, held] : customers_.ro(tx)) {
      for (const booking& each : held) {
        ++booked[each.what.id][each.what.kind];
        sum += {1, each.price};
      }
    }
    std::int64_t on_offer = 0;
    bool balanced = true;
    for (std::size_t kind = 0; kind != kinds; ++kind) {
      for (const auto& [id, offer] : offers_[kind].ro(tx)) {
        const int free = offer.get_terms(tx).units - booked[id][kind];
        balanced = balanced && free >= 0 && offer.has_free(tx, free) && !offer.has_free(tx, free + 1);
        on_offer += booked[id][kind];
      }
    }
    verify(balanced, "an offer's free and booked units do not add up");
    verify(on_offer == sum.bookings, "a customer has booked something that is not on offer");
    return sum;
  }

 private:
  using offer_table = map_in<Memory, std::uint32_t, Offer>;

  const Offer* find(transaction& tx, item what) const {
    const auto& table = offers_[what.kind].ro(tx);
    const auto found = table.find(what.id);
    return found != table.end() ? &found->second : nullptr;
  }

  Offer& open(transaction& tx, item what) { return offers_[what.kind].rw(tx).at(what.id); }

  std::array<offer_table, kinds> offers_;
  map_in<Memory, std::uint32_t, std::vector<booking>> customers_;
};

struct load {
  std::uint32_t relations;        // The customers, and the offers of each kind.
  std::uint32_t most_items;       // In one transaction.
  std::uint32_t range_percent;    // How much of each table is used.
  std::uint32_t booking_percent;  // The other transactions are half removals and half changes.
};

template <memory Memory, class Offer>
class vacation {
 public:
  vacation(Memory& where, load given)
      : memory_(where),
        agency_(where),
        load_(given),
        range_(std::max(1U, given.relations * given.range_percent / 100)) {
    generator random(1);
    std::vector<std::uint32_t> ids(load_.relations);
    std::iota(ids.begin(), ids.end(), 0);
    std::shuffle(ids.begin(), ids.end(), std::mt19937(1));
    for (const std::uint32_t id : ids) {
      for (std::uint32_t kind = 0; kind != kinds; ++kind) {
        const terms first{any_price(random), lot * static_cast<int>(1 + below(random, 5))};
        memory_.atomically([&](transaction& tx) { agency_.add_units(tx, {kind, id}, first); });
      }
      memory_.atomically([&](transaction& tx) { agency_.add_customer(tx, id); });
    }
  }

  outcome run(const setting& how) {
    std::vector<takings> reported(static_cast<std::size_t>(how.threads));
    const outcome result = run_for_a_time(how, [&](worker& self) {
      std::uint64_t done = 0;
      takings sum;
      for (; self.running(); ++done) sum += serve(self.random);
      reported[static_cast<std::size_t>(self.index)] = sum;
      return done;
    });
    for (const takings& each : reported) expected_ += each;
    const takings found = memory_.read_only([&](transaction& tx) { return agency_.audit(tx, load_.relations); });
    verify(found == expected_, "the bookings differ from what the transactions reported");
    return result;
  }

 private:
  using transaction = typename Memory::transaction;

  static constexpr std::size_t room_for_items = 4;

  static int any_price(generator& random) { return 50 + (10 * static_cast<int>(below(random, 5))); }

  takings serve(generator& random) {
    const std::uint32_t customer = below(random, range_);
    std::array<item, room_for_items> room;
    const std::span items(room.data(), 1 + below(random, load_.most_items));
    for (item& each : items) each = {below(random, kinds), below(random, range_)};

    if (below(random, 100) < load_.booking_percent) {
      return memory_.atomically([&](transaction& tx) { return agency_.book_dearest(tx, customer, items); });
    }
    if (below(random, 2) == 0) {
      return memory_.atomically([&](transaction& tx) { return agency_.remove_customer(tx, customer); });
    }
    std::array<int, room_for_items> new_prices;  // Zero to withdraw a lot.
    for (int& price : new_prices) price = below(random, 2) == 0 ? any_price(random) : 0;
    memory_.atomically([&](transaction& tx) {
      for (std::size_t i = 0; i != items.size(); ++i) {
        if (new_prices[i] != 0) {
          agency_.add_units(tx, items[i], {new_prices[i], lot});
        } else {
          agency_.withdraw_units(tx, items[i], lot);
        }
      }
    });
    return {};
  }

  Memory& memory_;
  agency<Memory, Offer> agency_;
  load load_;
  std::uint32_t range_;
  takings expected_;
};

void run_vacation(options& given) {
  const auto levels = given.choices("contention", {"low", "high"}, {"low", "high"}, "levels of contention");
  const auto relations = static_cast<std::uint32_t>(
      given.number("relations", 1 << 16, 1, 1 << 22, "the customers, and the cars, flights and rooms"));
  comparison versions(given, "transactions", 0.1);
  given.done();
  for (const std::string& level : levels) {
    const load work = level == "low" ? load{relations, 2, 90, 98} : load{relations, 4, 1, 90};
    versions.against_single_lock(
        level, version_of<vacation<single_lock, plain_offer>, single_lock>("std::", work),
        {version_of<vacation<transactional, plain_offer>, transactional>("estm, plain", work),
         version_of<vacation<transactional, separate_offer>, transactional>("estm, handles", work),
         version_of<vacation<transactional, semantic_offer>, transactional>("estm, semantic", work)});
  }
}

const registration vacation_entry("vacation", "STAMP's travel agency, with and without predicates", &run_vacation);

}  // namespace

}  // namespace bench
