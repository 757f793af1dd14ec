#include "support/catch.hpp"
#include "support/engine.hpp"

#include <dlfcn.h>

#include <bit>

namespace {

class plugin {
 public:
  explicit plugin(const char* path) : handle_(dlopen(path, RTLD_NOW | RTLD_LOCAL)) { REQUIRE(handle_ != nullptr); }
  plugin(const plugin&) = delete;
  plugin& operator=(const plugin&) = delete;
  ~plugin() { dlclose(handle_); }

  void call(const char* name, estm::var<int>& x) const {
    std::bit_cast<void (*)(estm::var<int>&)>(dlsym(handle_, name))(x);
  }

 private:
  void* handle_;
};

}  // namespace

TEST_CASE("a plugin with its own copy of the library is refused the program's data, and told the remedy") {
  const plugin apart(PLUGIN_APART);
  estm::var<int> x{0};
  CHECK(test::refused("shared library", [&] { apart.call("increment_in_block", x); }));
  CHECK(test::refused("shared library", [&] { apart.call("store_alone", x); }));
  CHECK(x.load() == 0);
}

TEST_CASE("a plugin that shares the library joins the program's blocks, and can be unloaded after synchronize") {
  estm::var<int> x{0};
  {
    const plugin sharing(PLUGIN_SHARING);
    test::undone([&](estm::transaction& tx) {
      sharing.call("increment_in_block", x);
      CHECK(x.get(tx) == 1);
    });
    estm::default_group().synchronize();
    sharing.call("leave_garbage", x);
    CHECK(x.load() == 0);
    estm::default_group().synchronize();
  }
  CHECK(x.load() == 1);
  estm::default_group().synchronize();
}
