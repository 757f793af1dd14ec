// STAMP's gene sequencer. Threads put overlapping segments of a gene into a set, to drop the repeats, and then chain
// them by their overlaps, the longest first. "Type-Aware Transactions for Faster Concurrent Code" runs it with
// --segments 2^24.

#include "harness/comparison.hpp"
#include "harness/tables.hpp"
#include "harness/workload.hpp"

#include <algorithm>
#include <cstdint>
#include <random>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace bench::genome {

namespace {

// Neighbouring segments overlap by at least half. That is so long that a random gene has no such run twice.
struct sample {
  sample(std::uint32_t gene_length, std::uint32_t its_length, std::size_t count) : length(its_length) {
    generator random(1);
    while (gene.size() != gene_length) gene += "acgt"[below(random, 4)];
    const std::uint32_t last = gene_length - its_length;
    std::vector<std::uint32_t> starts{last};
    for (std::uint32_t start = 0; start < last; start += its_length / 2) starts.push_back(start);
    while (starts.size() < count) starts.push_back(below(random, last + 1));
    std::shuffle(starts.begin(), starts.end(), std::mt19937(1));
    for (const std::uint32_t start : starts) segments.append(gene, start, length);
  }

  [[nodiscard]] std::size_t size() const { return segments.size() / length; }
  std::string_view operator[](std::size_t i) const { return std::string_view(segments).substr(i * length, length); }

  std::size_t length;
  std::string gene;
  std::string segments;
};

template <memory Memory>
class sequencer {
 public:
  sequencer(Memory& where, const sample* input) : memory_(where), input_(*input) {}

  outcome run(const setting& how) {
    std::string gene;
    const double seconds = time_of([&] {
      find_distinct(how.threads);
      for (std::size_t overlap = input_.length - 1; overlap != 0 && heads_.size() > 1; --overlap) {
        chain(how.threads, overlap);
      }
      const piece* each = heads_.front();
      for (gene = each->text; each->next != nullptr; each = each->next) gene += each->next->text.substr(each->overlap);
    });
    verify(gene == input_.gene, "the gene was not rebuilt");
    return {input_.size(), seconds, 0, std::to_string(pieces_.size()) + " distinct segments"};
  }

 private:
  using transaction = typename Memory::transaction;

  static constexpr std::size_t batch = 12;  // The segments of one transaction, as in STAMP.

  struct piece {
    std::string_view text;
    const piece* next = nullptr;
    std::size_t overlap = 0;  // With the next.
  };

  void find_distinct(int threads) {
    unordered_set_in<Memory, std::string_view> distinct(memory_.group());
    share_out(threads, input_.size(), batch, [&](std::size_t first, std::size_t last) {
      memory_.atomically([&](transaction& tx) {
        for (std::size_t i = first; i != last; ++i) distinct.rw(tx).insert(input_[i]);
      });
    });
    pieces_ = memory_.read_only([&](transaction& tx) {
      std::vector<piece> all;
      for (const std::string_view each : distinct.ro(tx)) all.push_back({each});
      return all;
    });
    heads_.clear();
    for (const piece& each : pieces_) heads_.push_back(&each);
  }

  // Gives each piece that has no successor a head whose start is its end, if there is one.
  void chain(int threads, std::size_t overlap) {
    unordered_map_in<Memory, std::string_view, const piece*> by_start(memory_.group());
    share_out(threads, heads_.size(), batch, [&](std::size_t first, std::size_t last) {
      memory_.atomically([&](transaction& tx) {
        for (std::size_t i = first; i != last; ++i) {
          by_start.rw(tx).try_emplace(heads_[i]->text.substr(0, overlap), heads_[i]);
        }
      });
    });
    const auto take = [&](transaction& tx, std::string_view start) -> const piece* {
      auto&& heads = by_start.rw(tx);
      const auto found = std::as_const(heads).find(start);
      if (found == heads.cend()) return nullptr;
      const piece* const head = found->second;
      heads.erase(found);
      return head;
    };
    share_out(threads, pieces_.size(), batch, [&](std::size_t first, std::size_t last) {
      for (std::size_t i = first; i != last; ++i) {
        piece& tail = pieces_[i];
        if (tail.next != nullptr) continue;
        tail.overlap = overlap;
        tail.next =
            memory_.atomically([&](transaction& tx) { return take(tx, tail.text.substr(input_.length - overlap)); });
      }
    });
    memory_.read_only([&](transaction& tx) {
      heads_.clear();
      for (const auto& [start, head] : by_start.ro(tx)) heads_.push_back(head);
    });
    verify(!heads_.empty(), "the segments form a ring");
  }

  Memory& memory_;
  const sample& input_;
  std::vector<piece> pieces_;
  std::vector<const piece*> heads_;  // Those that follow no other.
};

void run(options& given) {
  const int gene = given.number("gene", 1 << 14, 256, 1 << 18, "the length of the gene");
  const int length = given.number("length", 64, 64, 256, "the length of a segment");
  const int segments = given.number("segments", 1 << 19, 1, 1 << 24, "how many segments there are, at least");
  comparison versions(given, " segments");
  given.done();
  const sample input(static_cast<std::uint32_t>(gene), static_cast<std::uint32_t>(length),
                     static_cast<std::size_t>(segments));
  compare_memories<sequencer>(versions, "genome", &input);
}

const registration entry("genome", "STAMP's gene sequencer: hash tables", &run);

}  // namespace

}  // namespace bench::genome
