#include "queues/request_queue.hpp"

#include <sys/eventfd.h>

namespace headway {

RequestQueues::RequestQueues(std::size_t workers)
    : queues_(workers),
      eventfd_(checked(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "making an eventfd")) {}

void RequestQueues::wake_control_thread() const { eventfd_write(eventfd_.get(), 1); }

void RequestQueues::take_all(const std::function<void(const WorkerRequest&)>& visit) {
  eventfd_t rings = 0;
  eventfd_read(eventfd_.get(), &rings);
  for (RequestQueue& queue : queues_) {
    // No more than it holds, or a flood would keep us here.
    for (std::size_t left = queue.ring_.capacity(); left > 0; --left, queue.ring_.pop()) {
      const WorkerRequest* request = queue.ring_.front();
      if (request == nullptr) break;
      visit(*request);
    }
  }
}

}  // namespace headway
