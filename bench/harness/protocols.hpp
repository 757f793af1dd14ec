#pragma once

#include <estm/protocol.hpp>

#include "harness/options.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace bench {

struct named_protocol {
  std::string_view name;
  estm::protocol value;
};

inline constexpr std::array all_protocols{
    named_protocol{"multiversion", estm::protocol::multiversion},
    named_protocol{"pessimistic", estm::protocol::pessimistic},
    named_protocol{"bto", estm::protocol::bto},
    named_protocol{"mvto", estm::protocol::mvto},
    named_protocol{"sgt", estm::protocol::sgt},
    named_protocol{"norec", estm::protocol::norec},
    named_protocol{"tl2", estm::protocol::tl2},
};

// The --protocol flag. With no `usual` ones, the default is all.
inline std::vector<named_protocol> chosen_protocols(options& given, std::vector<std::string> usual = {"multiversion"}) {
  std::vector<std::string> names;
  for (const named_protocol& each : all_protocols) names.emplace_back(each.name);
  std::vector<named_protocol> chosen;
  for (const std::string& name :
       given.choices("protocol", names, usual.empty() ? names : std::move(usual), "protocols")) {
    chosen.push_back(*std::ranges::find(all_protocols, name, &named_protocol::name));
  }
  return chosen;
}

}  // namespace bench
