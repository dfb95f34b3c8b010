// The control socket: JSON-RPC 2.0 on a Unix socket, one message a line.
#pragma once

#include <cstdio>
#include <list>
#include <memory>
#include <string>

#include "api/rpc/rpc.hpp"
#include "base/stream.hpp"

namespace headway {

class ControlSocket {
 public:
  /// Takes the path, and replaces a socket that a dead daemon left there. Throws if a live one has
  /// it. Connections are refused until serve(). `group` may be empty.
  ControlSocket(EventLoop& loop, std::string path, const std::string& group);
  ControlSocket(const ControlSocket&) = delete;
  ControlSocket& operator=(const ControlSocket&) = delete;
  ~ControlSocket();

  /// `dispatcher` must live for as long as the loop runs.
  void serve(const RpcDispatcher& dispatcher);

 private:
  class Client;
  using Lock = std::unique_ptr<FILE, int (*)(FILE*)>;

  static Lock claim(const std::string& path);
  void accept(Stream stream, const RpcDispatcher& dispatcher);

  EventLoop& loop_;
  std::string path_;
  Lock lock_;
  Listener listener_;
  std::list<std::shared_ptr<Client>> clients_;
};

}  // namespace headway
