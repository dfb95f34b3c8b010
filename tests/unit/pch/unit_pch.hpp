// Precompiled, to shorten the build. No file may rely on it: the linter does without.
#include <gmock/gmock.h>

#include <random>

#include "support/rig.hpp"
