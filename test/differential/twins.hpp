#pragma once

// Makes a subject and its model of two types.

#include "differential/operations/all.hpp"
#include "differential/subject.hpp"

#include <array>
#include <cstddef>
#include <functional>
#include <iterator>
#include <memory>
#include <optional>
#include <string_view>

namespace test::differential {

template <holder M>
class model_of final : public model {
 public:
  [[nodiscard]] std::shared_ptr<model> clone() const override { return std::make_shared<model_of>(*this); }

  numbers apply(const step& next) override {
    std::size_t side = next.side;
    if (next.kept) {
      // An iterator follows its element.
      if (count(side, next.kept->serial) == 0) side = 1 - side;
      if (count(side, next.kept->serial) == 0) return {};
    }
    if (next.what->how.renews) ++renewals;
    numbers seen;
    site<M> at(sides_[side], sides_[1 - side], next, seen, nullptr);
    operations_of<M>().rows[next.what->index_for_model].run(at);
    return seen;
  }

  [[nodiscard]] numbers contents() const override {
    numbers seen;
    for (M side : sides_) note_contents<M>(seen, side);
    return seen;
  }

  [[nodiscard]] int count([[maybe_unused]] std::size_t side, [[maybe_unused]] int serial) const override {
    int found = 0;
    if constexpr (markable<M>) {
      for (const auto& each : sides_[side]) found += serial_of(each) == serial ? 1 : 0;
    }
    return found;
  }

 private:
  std::array<M, 2> sides_{};
};

template <transactional C>
class subject_of final : public subject {
 public:
  explicit subject_of(estm::transaction_group& home) : group_(home), left_(home), right_(home) {}

  numbers apply(estm::transaction& tx, const step& next) override {
    auto first = on(next.side).rw(tx);
    auto second = on(1 - next.side).rw(tx);
    numbers seen;
    site<C> at(first, second, next, seen, &tx);
    operations_of<C>().rows[next.what->index_for_real].run(at);
    return seen;
  }

  [[nodiscard]] numbers contents() override {
    numbers seen;
    look(group_, queued<C>, [&](estm::transaction& tx) {
      for (C* side : {&left_, &right_}) {
        auto view = side->rw(tx);
        note_contents<C>(seen, view);
      }
    });
    return seen;
  }

  [[nodiscard]] std::optional<bookmark> mark([[maybe_unused]] std::size_t side, [[maybe_unused]] int pick) override {
    std::optional<bookmark> taken;
    if constexpr (markable<C>) {
      look(group_, false, [&](estm::transaction& tx) {
        auto view = on(side).rw(tx);
        if (view.empty()) return;
        const auto it = std::next(view.begin(), pick % static_cast<int>(view.size()));
        taken = bookmark{it.base(), serial_of(*typename view_of<C>::const_iterator(it)), 0};
      });
    }
    return taken;
  }

 private:
  C& on(std::size_t side) { return side == 0 ? left_ : right_; }

  // A look that has to write is undone.
  static void look(estm::transaction_group& home, bool writes, const std::function<void(estm::transaction&)>& body) {
    if (!writes) return estm::read_only(home, body);
    estm::transaction tx(home);
    tx.start();
    body(tx);
  }

  estm::transaction_group& group_;
  C left_;
  C right_;
};

// The model may have more operations than the container, as std::map has when it stands for a hash map.
template <transactional C, holder M>
subject_kind twins(std::string_view name) {
  subject_kind kind{name,
                    {},
                    [](estm::transaction_group& home) { return std::unique_ptr<subject>(new subject_of<C>(home)); },
                    [] { return model_of<M>().clone(); }};
  const auto& modelled = operations_of<M>().rows;
  for (const auto& row : operations_of<C>().rows) {
    std::size_t twin = 0;
    while (modelled.at(twin).name != row.name) ++twin;
    kind.operations.push_back({row.name, row.how, kind.operations.size(), twin});
  }
  return kind;
}

}  // namespace test::differential
