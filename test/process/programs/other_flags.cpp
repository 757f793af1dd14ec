// Built with flags that change the layouts of std:: types, against a library that was built without them.

#include <estm/counter.hpp>
#include <estm/queue.hpp>
#include <estm/var.hpp>
#include <estm/vector.hpp>
#include <estm/word_memory.hpp>

#include <sstream>
#include <string>

int main() {
  estm::transaction_group group;
  estm::var<std::string> text{group};
  estm::vector<int> numbers(group, 100, 1);
  estm::queue<int> jobs{group};
  estm::counter<long> count{group};
  estm::word_memory memory(group);
  int plain = 0;
  text.set_name("a name that is too long to be stored in place");
  group.profile_conflicts();

  int runs = 0;
  const int result = estm::atomically(group, [&](estm::transaction& tx) {
    text.openRW(tx) += "x";
    jobs.push(tx, 5);
    numbers.push_back(tx, 7);
    count.add(tx, 2);
    memory.store(tx, &plain, 3);
    if (++runs == 1) {
      estm::transaction rival(group);
      rival.start();
      text.set(rival, "y");
      rival.commit();
    }
    return jobs.pop(tx) + numbers.at(tx, 100);
  });
  std::ostringstream report;
  report << group.conflicts();
  const bool is_right = result == 12 && text.load() == "yx" && count.load() == 2 && plain == 3 &&
                        report.str().find("a name that is too long") != std::string::npos;
  return is_right ? 0 : 1;
}
