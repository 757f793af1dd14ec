// A template gives most of its warnings only when instantiated. This is compiled and linted, never run.

#include <estm/estm.hpp>

#include <algorithm>
#include <string>

namespace {

template <class Container>
void use_container(estm::transaction& tx, const typename Container::value_type& value) {
  Container a(tx);
  Container b(tx);
  auto view = a.rw(tx);
  view.insert(view.end(), value);
  view.erase(view.begin());
  view = b.ro(tx);
  view.swap(b.rw(tx));
  estm::erase_if(view, [](const auto& /*element*/) { return true; });
  if (view.size() > 1 || a.ro(tx) < b.ro(tx) || a.ro(tx) == b.ro(tx)) view.clear();
}

}  // namespace

void use_containers(estm::transaction& tx) {
  use_container<estm::map<int, std::string>>(tx, {1, "one"});
  use_container<estm::set<std::string>>(tx, "one");
  use_container<estm::rb_map<int, std::string>>(tx, {1, "one"});
  use_container<estm::list<int>>(tx, 1);
  use_container<estm::vector<int>>(tx, 1);
}

void use_sequences(estm::listRW<int> list, estm::listRW<int> other, estm::vectorRW<int> vector) {
  list.sort();
  list.merge(other);
  list.splice(list.begin(), other);
  list.reverse();
  list.resize(list.unique() + list.remove(1));
  vector.reserve(vector.capacity() + 1);
  vector.resize(2, vector.at(0));
  std::sort(vector.begin(), vector.end());
}

void use_engine(estm::var<std::string>& text, estm::map<int, estm::list<int>>& nested) {
  text.store(text.load());
  estm::transaction tx;
  ATOMIC_BEGIN(tx) {
    estm::shared<int>::construct(tx, 1)->destroy(tx);
  }
  ATOMIC_ELSE(tx) {
    nested.rw(tx)[1].push_back(1);
  }
  ATOMIC_END(tx);
}
