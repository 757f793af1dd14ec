// The program that printers_test.py looks into.

#include <estm/estm.hpp>

#include <cstdlib>
#include <string>

namespace {

struct alignas(32) wide {
  int n;
};

// Some keys get buckets to themselves, and the rest overflow one.
struct clumping {
  std::size_t operator()(int key) const { return key < 40 ? 0 : static_cast<std::size_t>(key); }
};

}  // namespace

extern "C" void stop_here() {}

int main() {
  estm::var<int> number{1};
  estm::var<wide> aligned{wide{2}};
  estm::counter<int> counter{3};
  estm::map<int, estm::vector<int>> nested;
  estm::rb_map<char, double> red_black;
  const estm::map<short, double> plain{{2, 0.5}, {1, 1.5}};
  const estm::multiset<int> repeats{2, 1, 2};
  const estm::unordered_map<int, std::string> named{{1, "a"}};
  const estm::set<int> unused;
  estm::list_set<int> sorted;
  estm::unordered_set<int, clumping> hashed;
  estm::list<std::string> list;
  estm::array<int, 2> array;
  estm::deque<std::string> deque{"b"};
  const estm::list<short> shorts{4, 5};
  estm::queue<int> queue;
  estm::queue<long> long_queue;
  estm::queue<std::string> words;
  const estm::multimap<int, int> pairs{{2, 5}, {1, 6}, {2, 4}};
  estm::priority_queue<int> heap;
  estm::vector<int> vector;
  const estm::vector<int> empty;
  [[maybe_unused]] const void* zero = nullptr;

  estm::transaction tx;
  tx.start();
  [[maybe_unused]] auto* object = estm::shared<int>::construct(tx, 4);
  auto* destroyed = estm::shared<int>::construct(tx, 5);
  counter.add(tx, -10);
  nested.rw(tx)[2].push_back(20);
  nested.rw(tx)[1].push_back(10);
  array.rw(tx)[1] = 6;
  for (const char key : {'b', 'd', 'a', 'c'}) red_black.insert(tx, {key, key - 'a' + 0.5});
  for (const int each : {2, 3, 1}) {
    sorted.insert(tx, each);
    queue.push(tx, each);
    words.push(tx, std::to_string(each));
    list.push_back(tx, std::to_string(each));
  }
  for (int i = 0; i != 2000; ++i) {
    hashed.insert(tx, i);
    heap.push(tx, i);
    long_queue.push(tx, i);
    vector.push_back(tx, i);
  }
  deque.push_front(tx, "a");
  tx.commit();

  // This one keeps the destroyed object from being freed.
  estm::transaction reader;
  reader.start();
  tx.start();
  destroyed->destroy(tx);
  number.set(tx, 7);
  queue.pop(tx);
  for (int i = 0; i != 40; ++i) long_queue.pop(tx), long_queue.push(tx, 2000 + i);
  tx.commit();

  // None of this is committed.
  tx.start();
  number.set(tx, 8);
  counter.add(tx, 100);
  list.pop_front(tx);
  sorted.insert(tx, 9);
  stop_here();
  std::_Exit(0);
}
