#pragma once

#include <estm/atomically.hpp>
#include <estm/protocol.hpp>

#include <array>
#include <functional>

namespace test {

// The protocols under which datatypes work.
inline constexpr std::array supported{estm::protocol::multiversion, estm::protocol::pessimistic, estm::protocol::norec,
                                      estm::protocol::tl2};

using any_body = std::function<void(estm::transaction&)>;

// One instantiation of atomically serves every block.
inline void run(estm::transaction_group& group, const any_body& block) { estm::atomically(group, block); }

}  // namespace test
