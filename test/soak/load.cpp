#include "soak/load.hpp"

#include "history/recorder.hpp"

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <utility>

namespace test::soak {

namespace {

using estm::transaction;
using history::verb;

constexpr std::size_t account_count = 16;
constexpr int opening_balance = 20;
constexpr int purse_count = 12;
constexpr int tokens_per_pool = 1;
constexpr int key_count = 200;

struct change_of_mind {};

history::result apply_to_all(transaction& tx, const std::vector<std::unique_ptr<history::subject>>& family,
                             const history::operation& op) {
  history::result first = family.front()->apply(tx, op);
  for (const auto& other : std::span(family).subspan(1)) {
    require(other->apply(tx, op) == first, "objects that got the same operations differ");
  }
  return first;
}

void compare(transaction& tx, const std::vector<std::unique_ptr<history::subject>>& family) {
  for (const verb question : {verb::scan, verb::size, verb::empty}) apply_to_all(tx, family, {question});
}

}  // namespace

void require(bool holds, std::string_view claim) {
  if (holds) return;
  std::cerr << "estm_soak: FAILED: " << claim << '\n';
  std::abort();
}

load::load(estm::transaction_group& group)
    : group_(group), purses_(group), first_pool_(group, tokens_per_pool), second_pool_(group, tokens_per_pool) {
  for (std::size_t i = 0; i != account_count; ++i) accounts_.emplace_back(group, opening_balance);
  first_datatype_family_ = std::variant_size_v<history::contents>;
  families_.resize(first_datatype_family_);
  for (const history::subject_kind& kind : history::subject_kinds(group.protocol())) {
    auto made = kind.make(group);
    const std::size_t model = made->model().index();
    if (kind.is == history::nature::versioned) {
      families_[model].push_back(kind.make(group));
      families_[model].push_back(std::move(made));
    } else {
      mirrors& family = families_.emplace_back();
      family.push_back(std::move(made));
      family.push_back(history::kind_named(kind.is == history::nature::locking ? "map" : "array").make(group));
    }
  }
}

void load::act(dice& random) {
  const int roll = random.below(1000);
  if (roll < 300) return transfer(random);
  if (roll < 500) return move_coins(random);
  if (roll < 880) return mirror(random);
  if (roll < 960) return borrow(random);
  if (roll < 980) return use_private_data();
  if (roll < 990) return estm::read_only(group_, [&](transaction& tx) { audit(tx); });
  const auto audit_all = [&](transaction& tx) { audit(tx), audit_datatypes(tx); };
  if (roll < 997) return estm::atomically(group_, audit_all);
  if (roll < 999) return estm::irrevocably(group_, audit_all);
  if (random.one_in(10)) group_.synchronize();
}

void load::transfer(dice& random) {
  estm::var<tracked>& from = accounts_[random.below(account_count)];
  estm::var<tracked>& to = accounts_[random.below(account_count)];
  const int amount = random.below(opening_balance);
  const auto body = [&](transaction& tx) {
    try {
      estm::or_else(tx, [&](transaction& inner) {
        to.openRW(inner).value += amount;
        if ((from.openRW(inner).value -= amount) < 0) throw change_of_mind();
      });
    } catch (const change_of_mind&) {
      require(from.openRO(tx).value < amount, "a nested block was not undone");
    }
  };
  if (random.one_in(4)) {
    transaction tx(group_);
    try {
      tx.start();
      body(tx);
      return tx.commit();
    } catch (const estm::abort_exception&) {
      tx.abort();
    }
  }
  estm::atomically(group_, body);
}

// Mints a coin, or spends one, or spends a whole purse and erases it.
void load::move_coins(dice& random) {
  estm::var<tracked>& account = accounts_[random.below(account_count)];
  const int key = random.below(purse_count);
  const int roll = random.below(10);
  estm::atomically(group_, [&](transaction& tx) {
    auto purses = purses_.rw(tx);
    auto purse = purses[key];
    int& balance = account.openRW(tx).value;
    if (roll == 0) {
      balance += static_cast<int>(purse.size());
      purses.erase(key);
    } else if (roll < 4 && !purse.empty()) {
      balance += purse.front().value;
      purse.pop_front();
    } else if (balance > 0) {
      --balance;
      purse.push_back(1);
    }
  });
}

void load::mirror(dice& random) {
  const history::operation op = history::random_operation(random, families_.size(), key_count, true);
  const mirrors& family = families_[op.object];
  const bool false_start = random.one_in(8);
  estm::atomically(group_, [&](transaction& tx) {
    const auto on_one_only = [&](transaction& inner) {
      family.back()->apply(inner, op);
      estm::retry(inner);
    };
    const auto on_all = [&](transaction& inner) { apply_to_all(inner, family, op); };
    false_start ? estm::or_else(tx, on_one_only, on_all) : on_all(tx);
  });
}

// A holder never waits for a token, so a thread that sleeps for ever has missed its wake-up.
void load::borrow(dice& random) {
  const auto from = [](estm::var<int>& pool) {
    return [&pool](transaction& tx) {
      require(pool.get(tx) >= 0 && pool.get(tx) <= tokens_per_pool, "a token was lost or duplicated");
      if (--pool.openRW(tx) < 0) estm::retry(tx);
      return &pool;
    };
  };
  estm::var<int>* pool = estm::atomically(
      group_, [&](transaction& tx) { return estm::or_else(tx, from(first_pool_), from(second_pool_)); });
  transfer(random);
  estm::atomically(group_, [&](transaction& tx) { ++pool->openRW(tx); });
}

void load::use_private_data() {
  estm::list<tracked> scratch{group_};
  estm::atomically(group_, [&](transaction& tx) { scratch.push_back(tx, accounts_.front().get(tx)); });
}

void load::audit(transaction& tx) const {
  int money = 0;
  for (const estm::var<tracked>& account : accounts_) money += account.openRO(tx).value;
  for (const auto& [key, purse] : purses_.ro(tx)) {
    int coins = 0;
    for (const tracked& coin : purse) coins += coin.value;
    require(std::cmp_equal(coins, purse.size()), "a list's size is not its length");
    money += coins;
  }
  require(money == opening_balance * static_cast<int>(account_count), "the total of money has changed");
  for (const mirrors& family : std::span(families_).first(first_datatype_family_)) compare(tx, family);
}

void load::audit_datatypes(transaction& tx) const {
  for (const mirrors& family : std::span(families_).subspan(first_datatype_family_)) compare(tx, family);
}

void load::audit_at_rest() {
  estm::atomically(group_, [&](transaction& tx) { audit_datatypes(tx); });
  const std::size_t values = estm::read_only(group_, [&](transaction& tx) {
    audit(tx);
    require(first_pool_.get(tx) == tokens_per_pool && second_pool_.get(tx) == tokens_per_pool, "a token is missing");
    std::size_t count = account_count;
    for (const auto& [key, purse] : purses_.ro(tx)) count += purse.size();
    return count;
  });
  group_.synchronize();
  require(std::cmp_equal(tracked::live.load(), values), "values were leaked or destroyed twice");
}

}  // namespace test::soak
