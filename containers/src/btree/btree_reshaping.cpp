#include <estm/detail/btree/btree_shape.hpp>

namespace estm::detail {

template class btree_reshaping<node_of_handles<const void*>>;
template class btree_reshaping<node_of_handles<abbreviated_key>>;

}  // namespace estm::detail
