#include <estm/detail/meaning/drafts.hpp>

namespace estm::detail {

namespace {

bool has_open_parts(const write& entry) noexcept {
  return entry.type->has_parts && !entry.created && entry.copy != nullptr && opened_parts::now(*entry.copy) != 0;
}

const version* version_before(context& attempt, const handle& target) {
  const write* own = attempt.writes.find(target);
  return own != nullptr && has_open_parts(*own) ? own->copy : see(attempt, target);
}

write& open_in_draft(context& attempt, handle& target, const parts_type& type) {
  write_log& copies = attempt.draft.copies();
  if (write* entry = copies.find(target)) return *entry;
  version* const base = as_base(see(attempt, target));
  version* const copy = type.clone(&target, version_before(attempt, target), attempt.memory);
  attempt.counts.count_copy(type.is_in_slot(&target, copy));
  opened_parts::start(*copy, 0);
  if (write* own = attempt.writes.find(target)) own->action = intent::none;
  return copies.add({&target, &type, base, copy, intent::write, false});
}

}  // namespace

part_array drafts::parts_before(context& attempt, const handle& target) {
  return {target, version_before(attempt, target)};
}

part_array drafts::open_parts(context& attempt, handle& target, const parts_type& type) {
  return {target, open_in_draft(attempt, target, type).copy};
}

void drafts::destroy_parts(context& attempt, handle& target, const parts_type& type) {
  attempt.draft.copies().destroy(open_in_draft(attempt, target, type));
}

const void* drafts::take_box(context& attempt, const handle& box, std::size_t alignment) noexcept {
  write& entry = *attempt.writes.find(box);
  attempt.writes.destroy(entry);  // No level is open, so it saves nothing.
  return std::bit_cast<const std::byte*>(entry.copy) + value_offset(alignment);
}

void drafts::finish(context& attempt) {
  // An earlier draft may have taken the place of copies that this one will not.
  if (attempt.draft.has_put_off()) {
    for (write& entry : attempt.writes) {
      if (entry.action == intent::none && has_open_parts(entry)) entry.action = intent::write;
    }
  }
  attempt.draft.finish(attempt);
}

}  // namespace estm::detail
