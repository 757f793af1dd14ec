#include "conflict_profile.hpp"

#include <algorithm>
#include <functional>
#include <memory>
#include <new>
#include <optional>
#include <sstream>
#include <utility>
#include <vector>

#include <estm/detail/diagnosis/blame.hpp>

namespace estm::detail {

conflict_profile& conflict_profile::of(group_state& group) {
  conflict_profile* existing = group.profile.load();
  if (existing != nullptr) return *existing;
  auto made = std::make_unique<conflict_profile>();
  return group.profile.compare_exchange_strong(existing, made.get()) ? *made.release() : *existing;
}

void orphan::set_name(const void* subject, std::string_view name) const {
  conflict_profile::of(*group_).name(*this, subject, std::string(name));
}

void conflict_profile::name(const orphan& owner, const void* subject, std::string name) {
  const std::scoped_lock lock(mutex_);
  const void*& named = named_[&owner];
  if (named != subject) names_.erase(std::exchange(named, subject));
  names_[subject] = std::move(name);
}

void conflict_profile::forget(const orphan& owner) noexcept {
  const std::scoped_lock lock(mutex_);
  if (const auto named = named_.extract(&owner)) names_.erase(named.mapped());
}

void conflict_profile::record(const std::source_location& site, const void* subject) noexcept try {
  const std::scoped_lock lock(mutex_);
  std::ostringstream object;
  if (const auto named = names_.find(subject); named != names_.end()) {
    object << named->second;
  } else if (subject != nullptr) {
    object << subject;
  } else {
    object << "(no object)";
  }
  const key where{site.file_name(), site.line(), site.column(), object.str()};
  auto& [kept, row] = *rows_.try_emplace(where).first;
  row = {site, std::get<std::string>(kept), row.lost_attempts + 1};
} catch (const std::bad_alloc&) {
  // A profile is not worth failing a transaction for.
}

void conflict_profile::clear() noexcept {
  const std::scoped_lock lock(mutex_);
  rows_.clear();
}

void conflict_profile::report(void* to, void (*add)(void*, const conflict_row&)) const {
  const std::scoped_lock lock(mutex_);
  std::vector<conflict_row> rows;
  for (const auto& each : rows_) rows.push_back(each.second);
  std::ranges::stable_sort(rows, std::greater<>(), &conflict_row::lost_attempts);
  for (const conflict_row& each : rows) add(to, each);
}

struct blame_log::notes {
  conflict_profile* profile;
  std::source_location site;
  std::unordered_map<const void*, const void*> subjects;
  std::optional<const void*> culprit;
};

void blame_log::start(conflict_profile& profile, std::source_location site) {
  notes_ = new notes{&profile, site, {}, {}};
}

void blame_log::note(const void* object) noexcept try {
  if (notes_ != nullptr) notes_->subjects.try_emplace(object, subject != nullptr ? subject : object);
} catch (const std::bad_alloc&) {
  // The object is then reported by its own address.
}

void blame_log::accuse(const void* object) noexcept {
  if (notes_ == nullptr || notes_->culprit) return;
  const auto known = notes_->subjects.find(object);
  notes_->culprit = known != notes_->subjects.end() ? known->second : object;
}

void blame_log::finish(bool lost) noexcept {
  const std::unique_ptr<notes> taken(std::exchange(notes_, nullptr));
  if (taken != nullptr && lost) taken->profile->record(taken->site, taken->culprit.value_or(nullptr));
}

}  // namespace estm::detail
