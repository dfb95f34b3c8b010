#include "cpu/large_array.hpp"

#include <sys/mman.h>

#include <cstring>
#include <new>

namespace headway {

std::shared_ptr<void> allocate_zeros(std::size_t octets) {
  constexpr std::size_t kHugePage = 2U << 20;
  if (octets < kHugePage / 4) {
    constexpr std::align_val_t kAlignment{128};
    return {std::memset(operator new(octets, kAlignment), 0, octets),
            [](void* memory) { operator delete(memory, kAlignment); }};
  }

  const std::size_t size = (octets + kHugePage - 1) / kHugePage * kHugePage;
  const std::size_t mapped = size + kHugePage;
  void* mapping = mmap(nullptr, mapped, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (mapping == MAP_FAILED) throw std::bad_alloc();
  void* start = mapping;
  std::size_t room = mapped;
  std::align(kHugePage, size, start, room);
  // A kernel that refuses gives small pages, which are only slower.
  madvise(start, size, MADV_HUGEPAGE);
  return {start, [mapping, mapped](void*) { munmap(mapping, mapped); }};
}

}  // namespace headway
