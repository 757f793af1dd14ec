// Built with pkg-config's flags alone.

#include <estm/var.hpp>
#include <estm/version.hpp>

#include <cstdio>

int main() {
  const estm::var<int> major{ESTM_VERSION_MAJOR};
  std::printf("%d.%d.%d", major.load(), ESTM_VERSION_MINOR, ESTM_VERSION_PATCH);
}
