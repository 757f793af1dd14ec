// A concurrent word index, with no lock, condition variable or atomic in sight.
//
//   files -> two readers -> a bounded queue each -> workers -> map<word, list<position>>

#include <unistd.h>

#include <estm/list.hpp>
#include <estm/macros.hpp>
#include <estm/map.hpp>
#include <estm/var.hpp>
#include <estm/vector.hpp>

#include <algorithm>
#include <array>
#include <chrono>
#include <compare>
#include <iomanip>
#include <iostream>
#include <map>
#include <memory>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "files.hpp"
#include "options.hpp"
#include "words.hpp"

namespace demo {
namespace {

struct position {
  std::size_t file;  // An index into the sorted list of files.
  std::size_t line;
  auto operator<=>(const position&) const = default;
};

// A stretch of one file. It never changes once queued, so transactions pass around a pointer to it.
using batch = std::map<std::string, std::vector<position>>;
using batch_ptr = std::shared_ptr<const batch>;
constexpr std::size_t words_per_batch = 4096;

// retry() undoes the transaction and sleeps until something that it read has changed. No one has to notify.
class bounded_queue {
 public:
  void push(estm::transaction& tx, const batch_ptr& item) {
    if (items_.size(tx) == capacity) estm::retry(tx);
    items_.push_back(tx, item);
  }

  batch_ptr pop(estm::transaction& tx) {
    if (items_.empty(tx)) estm::retry(tx);
    batch_ptr item = items_.ro(tx).front();
    items_.pop_front(tx);
    return item;
  }

 private:
  static constexpr std::size_t capacity = 8;
  estm::list<batch_ptr> items_;
};

struct worker_state {
  std::size_t words = 0;
  bool may_leave = false;
};

// All that the threads share.
struct pipeline {
  std::array<bounded_queue, 2> queues;
  estm::var<std::size_t> files_taken{0U};
  estm::vector<worker_state> workers;
  estm::map<std::string, estm::list<position>> index;
  estm::var<bool> finished{false};
};

// A transaction may run more than once, so files are read between transactions and never in one.
void read_files(pipeline& shared, bounded_queue& queue, std::vector<file>& files) {
  for (;;) {
    const std::size_t id = estm::atomically([&](estm::transaction& tx) { return shared.files_taken.openRW(tx)++; });
    if (id >= files.size()) return;
    if (!files[id].why_skipped.empty()) continue;

    batch pending;
    const auto send = [&] {
      const batch_ptr full = std::make_shared<batch>(std::exchange(pending, {}));
      estm::atomically([&](estm::transaction& tx) { queue.push(tx, full); });
    };
    try {
      std::size_t words = 0;
      const file_text content = read_text(files[id].path);
      files[id].warning = content.warning;
      for_each_word(content.text, [&](std::string word, std::size_t line) {
        pending[std::move(word)].push_back({id, line});
        if (++words % words_per_batch == 0) send();
      });
      if (!pending.empty()) send();
    } catch (const not_text& reason) {
      files[id].why_skipped = reason.what();
    } catch (const std::system_error& error) {
      files[id].why_skipped = error.what();
      files[id].failed = true;
    }
  }
}

// Blocking operations compose: this sleeps until either queue has a batch, or until there will be no more (null).
batch_ptr next_batch(pipeline& shared, std::size_t me) {
  batch_ptr next;
  estm::transaction tx;
  ATOMIC_BEGIN(tx) {
    next = shared.queues[me % 2].pop(tx);
  }
  ATOMIC_ELSE(tx) {
    next = shared.queues[(me + 1) % 2].pop(tx);
  }
  ATOMIC_ELSE(tx) {
    if (!shared.workers.ro(tx)[me].may_leave) estm::retry(tx);
    next = nullptr;  // Rollback does not restore a local variable, which an earlier attempt may have set.
  }
  ATOMIC_END(tx);
  return next;
}

void fill_index(pipeline& shared, std::size_t me) {
  while (const batch_ptr next = next_batch(shared, me)) {
    for (const auto& entry : *next) {
      // The index and the count change together or not at all.
      estm::atomically([&](estm::transaction& tx) {
        const auto& [word, found] = entry;
        auto positions = shared.index.rw(tx)[word];  // A nested container comes out as a view.
        positions.insert(positions.end(), found.begin(), found.end());
        shared.workers.rw(tx)[me].words += found.size();
      });
    }
  }
}

// A snapshot sees every number at one instant, and holds up no writer.
std::string describe(const pipeline& shared) {
  return estm::read_only([&](estm::transaction& tx) {
    std::size_t words = 0;
    for (const worker_state& worker : shared.workers.ro(tx)) words += worker.words;
    return std::to_string(words) + " words (" + std::to_string(shared.index.size(tx)) + " distinct)";
  });
}

void show_progress(const pipeline& shared) {
  do {
    std::cerr << "\rindexing: " + describe(shared);
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  } while (!shared.finished.load());
  std::cerr << "\r\033[K";
}

void build_index(pipeline& shared, std::vector<file>& files, std::size_t worker_count) {
  estm::atomically([&](estm::transaction& tx) { shared.workers.resize(tx, worker_count); });

  std::vector<std::thread> readers;
  std::vector<std::thread> workers;
  std::thread progress;
  for (bounded_queue& queue : shared.queues) readers.emplace_back([&] { read_files(shared, queue, files); });
  for (std::size_t me = 0; me != worker_count; ++me) workers.emplace_back([&, me] { fill_index(shared, me); });
  if (isatty(STDERR_FILENO) != 0) progress = std::thread([&] { show_progress(shared); });

  for (std::thread& reader : readers) reader.join();
  // Standard algorithms work on views. This one commit wakes every sleeping worker.
  estm::atomically([&](estm::transaction& tx) {
    estm::vectorRW<worker_state> states(tx, shared.workers);
    std::for_each(states.begin(), states.end(), [](worker_state& state) { state.may_leave = true; });
  });
  for (std::thread& worker : workers) worker.join();
  shared.finished.store(true);
  if (progress.joinable()) progress.join();
}

void print_top(const pipeline& shared, std::size_t top) {
  std::vector<std::pair<std::size_t, std::string>> counts;
  estm::read_only([&](estm::transaction& tx) {
    for (const auto& [word, positions] : shared.index.ro(tx)) counts.emplace_back(positions.size(), word);
  });
  // The map is ordered by bytes, and a stable sort keeps that order among equal counts.
  std::stable_sort(counts.begin(), counts.end(), [](const auto& a, const auto& b) { return a.first > b.first; });
  counts.resize(std::min(top, counts.size()));
  for (const auto& [count, word] : counts) std::cout << count << '\t' << word << '\n';
}

void print_occurrences(const pipeline& shared, const std::string& word, const std::vector<file>& files) {
  std::vector<position> found;
  estm::read_only([&](estm::transaction& tx) {
    const auto index = shared.index.ro(tx);
    if (index.contains(word)) found.assign(index.at(word).begin(), index.at(word).end());
  });
  std::sort(found.begin(), found.end());
  for (const position& at : found) std::cout << files[at.file].path << ':' << at.line << '\n';
}

// Returns whether every file could be read.
bool run(const options& chosen) {
  const auto start = std::chrono::steady_clock::now();
  std::vector<file> files = list_files(chosen.paths);
  pipeline shared;
  build_index(shared, files, chosen.threads);
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;

  if (chosen.find) {
    print_occurrences(shared, *chosen.find, files);
  } else {
    print_top(shared, chosen.top);
  }
  if (!std::cout.flush()) throw std::runtime_error("cannot write the results");

  std::size_t indexed = 0;
  for (const file& each : files) {
    if (each.why_skipped.empty()) {
      ++indexed;
      if (!each.warning.empty()) std::cerr << "word_index: warning: '" << each.path << "': " << each.warning << '\n';
    } else {
      std::cerr << "word_index: skipped '" << each.path << "': " << each.why_skipped << '\n';
    }
  }
  std::cerr << indexed << (indexed == 1 ? " file, " : " files, ") << describe(shared) << " in " << std::fixed
            << std::setprecision(3) << elapsed.count() << " s\n";
  return std::ranges::none_of(files, &file::failed);
}

}  // namespace
}  // namespace demo

int main(int argc, char** argv) {
  try {
    const demo::options chosen = demo::parse_options({argv + 1, argv + argc});
    if (!chosen.help) return demo::run(chosen) ? 0 : 1;
    std::cout << demo::usage;
    return 0;
  } catch (const std::invalid_argument& error) {
    std::cerr << "word_index: " << error.what() << '\n' << demo::usage;
    return 2;
  } catch (const std::exception& error) {
    std::cerr << "word_index: " << error.what() << '\n';
    return 1;
  }
}
