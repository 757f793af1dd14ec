# Cross-builds for 64-bit Arm on Debian, and runs the tests under qemu-user. Set TBB_DIR to an arm64 oneTBB.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -L /usr/aarch64-linux-gnu)

# Only Boost's headers are used, so the host's package serves; Debian keeps its description in the host's folder.
file(GLOB estm_host_package_folders /usr/lib/*-linux-gnu/cmake/Boost-*)
list(APPEND CMAKE_PREFIX_PATH ${estm_host_package_folders})
