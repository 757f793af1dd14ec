#include "history/subject.hpp"

#include <estm/list.hpp>
#include <estm/map.hpp>
#include <estm/rb_map.hpp>
#include <estm/rb_set.hpp>
#include <estm/set.hpp>
#include <estm/var.hpp>
#include <estm/vector.hpp>

#include <array>
#include <functional>
#include <stdexcept>
#include <string>

namespace test::history {

namespace {

class var_subject final : public subject {
 public:
  explicit var_subject(estm::transaction_group& group) : cell_(group, 0) {}

  result apply(estm::transaction& tx, const operation& op) override {
    if (only_reads(op.what)) return observe(cell_.openRO(tx), op);
    if (op.what == verb::add) return change(cell_.openRW(tx), op);
    cell_.set(tx, op.value);
    return {};
  }

  [[nodiscard]] contents model() const override { return 0; }

 private:
  estm::var<int> cell_;
};

template <class Container, class Model>
class container_subject final : public subject {
 public:
  explicit container_subject(estm::transaction_group& group) : container_(group) {}

  result apply(estm::transaction& tx, const operation& op) override {
    if (only_reads(op.what)) return observe(container_.ro(tx), op);
    auto view = container_.rw(tx);
    return change(view, op);
  }

  [[nodiscard]] contents model() const override { return Model(); }

 private:
  Container container_;
};

template <std::derived_from<subject> Subject>
std::unique_ptr<subject> make(estm::transaction_group& group) {
  return std::make_unique<Subject>(group);
}

// Its nodes split and merge all the time.
using tiny_map = estm::detail::ordered<estm::detail::map_kind<int, int>, std::less<int>, estm::detail::btree_index<4>>;

constexpr std::array kinds{
    subject_kind{"var", make<var_subject>},
    subject_kind{"map", make<container_subject<estm::map<int, int>, std::map<int, int>>>},
    subject_kind{"tiny_map", make<container_subject<tiny_map, std::map<int, int>>>},
    subject_kind{"rb_map", make<container_subject<estm::rb_map<int, int>, std::map<int, int>>>},
    subject_kind{"set", make<container_subject<estm::set<int>, std::set<int>>>},
    subject_kind{"rb_set", make<container_subject<estm::rb_set<int>, std::set<int>>>},
    subject_kind{"list", make<container_subject<estm::list<int>, std::vector<int>>>},
    subject_kind{"vector", make<container_subject<estm::vector<int>, std::vector<int>>>},
};

}  // namespace

std::span<const subject_kind> subject_kinds() { return kinds; }

const subject_kind& kind_named(std::string_view name) {
  for (const subject_kind& each : kinds) {
    if (each.name == name) return each;
  }
  throw std::invalid_argument("no kind of subject is named " + std::string(name));
}

}  // namespace test::history
