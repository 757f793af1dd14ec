#pragma once

#include <estm/var.hpp>

/// Waits until `turn` has this parity, then adds one to it.
[[gnu::visibility("default")]] void plugin_take_turn(estm::var<int>& turn, int parity);

/// Adds one in a block of its own.
[[gnu::visibility("default")]] void plugin_increment(estm::var<int>& total);

[[gnu::visibility("default")]] estm::transaction_group& plugin_default_group();
