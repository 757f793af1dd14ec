// The table of subjects. A new row gets every operation that its container has the members for.

#include "differential/twins.hpp"
#include "support/tracked.hpp"

#include <array>
#include <deque>
#include <list>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace test::differential {

std::span<const subject_kind> subject_kinds() {
  using std::string;
  using map_model = std::map<int, int>;

  static const std::vector<subject_kind> table{
      twins<viewed<estm::var<int>>, cell_model>("var<int>"),
      twins<viewed<estm::var<tracked>>, cell_model>("var<tracked>"),
      twins<viewed<estm::counter<int>>, cell_model>("counter<int>"),
      twins<estm::map<string, string>, map_model>("map<string, string>"),
      twins<estm::set<int>, std::set<int>>("set<int>"),
      twins<tiny_map<int, tracked>, map_model>("tiny_map<int, tracked>"),
      twins<tiny_set<const int*, by_key>, std::set<int>>("tiny_set<const int*>"),
      twins<estm::rb_map<int, tracked>, map_model>("rb_map<int, tracked>"),
      twins<estm::rb_set<int>, std::set<int>>("rb_set<int>"),
      twins<tiny_map<int, int>, map_model>("tiny_map<int, int>"),
      twins<tiny_multiset<badge, by_key>, std::multiset<badge, by_key>>("tiny_multiset<badge>"),
      twins<estm::unordered_map<int, int, weak_hash<23>>, map_model>("unordered_map<int, int, weak_hash>"),
      twins<estm::list_set<badge, by_key>, std::set<badge, by_key>>("list_set<badge>"),
      twins<estm::unordered_map<int, tracked>, map_model>("unordered_map<int, tracked>"),
      twins<estm::unordered_set<string, weak_hash<5>>, std::set<int>>("unordered_set<string, weak_hash>"),
      twins<estm::vector<string>, std::vector<int>>("vector<string>"),
      twins<estm::array<tracked, 40>, std::array<int, 40>>("array<tracked, 40>"),
      twins<estm::array<wide, 40>, std::array<int, 40>>("array<wide, 40>"),
      twins<estm::list<tracked>, std::list<int>>("list<tracked>"),
      twins<estm::vector<wide>, std::vector<int>>("vector<wide>"),
      twins<estm::deque<wide>, std::deque<int>>("deque<wide>"),
      twins<estm::deque<tracked>, std::deque<int>>("deque<tracked>"),
      twins<estm::list<int>, std::list<int>>("list<int>"),
      twins<estm::queue<tracked>, queue_model<unbounded>>("queue<tracked>"),
      twins<bounded_queue<wide, 6>, queue_model<6>>("queue<wide> of capacity 6"),
      twins<estm::priority_queue<badge, by_key>, priority_model>("priority_queue<badge>"),
      twins<estm::map<int, estm::list<tracked>>, std::map<int, std::list<int>>>("map<int, list<tracked>>"),
      twins<estm::vector<tiny_map<int, tracked>>, std::vector<map_model>>("vector<tiny_map<int, tracked>>"),
  };
  return table;
}

}  // namespace test::differential
