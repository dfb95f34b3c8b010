#include "tables/notice_board.hpp"

#include <sys/eventfd.h>

namespace headway {

NoticeBoard::NoticeBoard(std::size_t workers)
    : queues_(workers),
      bell_(checked(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "making an eventfd")) {}

void NoticeBoard::ring() const { eventfd_write(bell_.get(), 1); }

void NoticeBoard::take_all(const std::function<void(const Notice&)>& visit) {
  eventfd_t rings = 0;
  eventfd_read(bell_.get(), &rings);
  for (NoticeQueue& queue : queues_) {
    const std::size_t posted = queue.posted_.load(std::memory_order_acquire);
    for (std::size_t i = queue.taken_.load(std::memory_order_relaxed); i != posted; ++i) {
      visit(queue.ring_[i % queue.ring_.size()]);
    }
    queue.taken_.store(posted, std::memory_order_release);
  }
}

}  // namespace headway
