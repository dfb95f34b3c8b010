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
    // No more than it holds, or a flood would keep us here.
    for (std::size_t left = queue.ring_.capacity(); left > 0; --left, queue.ring_.pop()) {
      const Notice* notice = queue.ring_.front();
      if (notice == nullptr) break;
      visit(*notice);
    }
  }
}

}  // namespace headway
