#include <estm/detail/hash/hash_table.hpp>

namespace estm::detail {

template class bucket_array<no_cell>;
template class bucket_array<cell_bytes<8, 4>>;
template class hash_table<no_cell>;
template class hash_table<cell_bytes<8, 4>>;

}  // namespace estm::detail
