// STAMP's intrusion detector. Threads take shuffled packets from one queue, put each flow together again in a map of
// maps, and search the finished flows for the signatures of attacks. "Type-Aware Transactions for Faster Concurrent
// Code" runs it with --flows 10000 --length 2048.

#include "harness/comparison.hpp"
#include "harness/queues.hpp"
#include "harness/tables.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <random>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace bench::intruder {

namespace {

// Harmless flows have only small letters.
constexpr std::array<std::string_view, 4> signatures{"DROP TABLE", "/ETC/SHADOW", "<SCRIPT>", "%N%N%N"};

struct packet {
  std::uint32_t flow;
  std::uint32_t number;
  std::uint32_t packets_in_flow;
  std::string_view text;
};

struct traffic {
  traffic(std::uint32_t count, std::uint32_t longest, std::uint32_t attack_percent) : flows(count) {
    generator random(1);
    for (std::uint32_t id = 0; id != count; ++id) {
      std::string& text = flows[id];
      text.resize(1 + below(random, longest));
      std::ranges::generate(text, [&] { return static_cast<char>('a' + below(random, 26)); });
      const auto length = static_cast<std::uint32_t>(text.size());
      const std::uint32_t pieces = 1 + below(random, length);
      if (below(random, 100) < attack_percent) {
        const std::string_view signature = signatures[below(random, signatures.size())];
        text.insert(below(random, length), signature);
        attacks.push_back(id);
      }
      for (std::uint32_t i = 0; i != pieces; ++i) {
        const std::size_t first = i * text.size() / pieces;
        const std::size_t last = (i + 1) * text.size() / pieces;
        packets.push_back({id, i, pieces, std::string_view(text).substr(first, last - first)});
      }
    }
    std::shuffle(packets.begin(), packets.end(), std::mt19937(1));
  }

  std::vector<std::string> flows;
  std::vector<std::uint32_t> attacks;
  std::vector<packet> packets;
};

template <memory Memory>
class detector {
 public:
  detector(Memory& where, const traffic* input)
      : memory_(where), input_(*input), arrivals_(where.group()), partial_(where.group()), whole_(where.group()) {}

  outcome run(const setting& how) {
    for (const packet& each : input_.packets) memory_.atomically([&](transaction& tx) { arrivals_.push(tx, &each); });
    std::vector<std::string> seen(input_.flows.size());
    std::vector<std::vector<std::uint32_t>> alarms(static_cast<std::size_t>(how.threads));

    const double seconds = run_threads(how.threads, [&](int thread) {
      while (const auto next = memory_.atomically([&](transaction& tx) { return arrivals_.try_pop(tx); })) {
        memory_.atomically([&](transaction& tx) { assemble(tx, **next); });
        auto done = memory_.atomically([&](transaction& tx) { return whole_.try_pop(tx); });
        if (!done) continue;
        if (is_attack(done->text)) alarms[static_cast<std::size_t>(thread)].push_back(done->id);
        seen[done->id] += done->text;
      }
    });

    std::vector<std::uint32_t> found;
    for (const auto& some : alarms) found.insert(found.end(), some.begin(), some.end());
    std::ranges::sort(found);
    verify(found == input_.attacks, "the attacks found are not those that were planted");
    verify(seen == input_.flows, "a flow was lost, repeated or put together wrongly");
    return {
        .operations = input_.packets.size(), .seconds = seconds, .remark = std::to_string(found.size()) + " attacks"};
  }

 private:
  using transaction = typename Memory::transaction;
  using pieces = either<Memory, estm::map<std::uint32_t, const packet*>, std::map<std::uint32_t, const packet*>>;

  struct flow {
    std::uint32_t id;
    std::string text;
  };

  void assemble(transaction& tx, const packet& next) {
    auto&& flows = partial_.rw(tx);
    auto& so_far = flows[next.flow];
    so_far.try_emplace(next.number, &next);
    if (so_far.size() != next.packets_in_flow) return;
    flow done{next.flow, {}};
    for (const auto& [number, each] : std::as_const(so_far)) done.text += each->text;
    whole_.push(tx, done);
    flows.erase(next.flow);
  }

  static bool is_attack(const std::string& text) {
    return std::ranges::any_of(signatures, [&](std::string_view each) { return text.find(each) != std::string::npos; });
  }

  Memory& memory_;
  const traffic& input_;
  queue_in<Memory, const packet*> arrivals_;
  map_in<Memory, std::uint32_t, pieces> partial_;
  queue_in<Memory, flow> whole_;
};

void run(options& given) {
  const int flows = given.number("flows", 4096, 1, 1 << 16, "how many flows there are");
  const int length = given.number("length", 128, 1, 4096, "the most bytes, and so packets, of a flow");
  const int attacks = given.number("attacks", 10, 0, 100, "the percentage of flows that are attacks");
  comparison versions(given, "  packets");
  given.done();
  const traffic input(static_cast<std::uint32_t>(flows), static_cast<std::uint32_t>(length),
                      static_cast<std::uint32_t>(attacks));
  compare_memories<detector>(versions, "intruder", &input);
}

const registration entry("intruder", "STAMP's intrusion detector: queues and a map of maps", &run);

}  // namespace

}  // namespace bench::intruder
