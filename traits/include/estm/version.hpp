#pragma once

/// The library's version. A program that works with one works with every later one of the same major number.
#define ESTM_VERSION_MAJOR 1
#define ESTM_VERSION_MINOR 1
#define ESTM_VERSION_PATCH 0
