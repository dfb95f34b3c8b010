// The methods policy.apply and policy.delete.
#pragma once

#include "api/edit/commit.hpp"
#include "compile/compiler.hpp"
#include "store/state_store.hpp"

namespace headway {

class PolicyEditor {
 public:
  PolicyEditor(Model& model, const Compiler& compiler, StateStore& state, Commit commit)
      : model_(model), compiler_(compiler), state_(state), commit_(std::move(commit)) {}

  void apply(const RpcDispatcher::Params& params, const RpcDispatcher::Respond& respond);
  void remove(const RpcDispatcher::Params& params, const RpcDispatcher::Respond& respond);

 private:
  Model& model_;
  const Compiler& compiler_;
  StateStore& state_;
  Commit commit_;
};

}  // namespace headway
