#include "store/state_file.hpp"

#include <utility>

namespace headway {

StateFile::StateFile(std::filesystem::path path, std::span<const Migration> migrations)
    : path_(std::move(path)), migrations_(migrations) {
  StoredRecords found;
  std::error_code missing;
  if (std::filesystem::file_size(path_, missing) == 0) damage_ = "it is empty";
  try {
    database_.emplace(path_, migrations_).read(found);
  } catch (const DatabaseError& error) {
    if (error.kind() == DatabaseError::Kind::kNotOurs) {
      throw std::runtime_error(fmt::format("cannot use {}: {}", path_.string(), error.what()));
    }
    // Whatever the cause, a file that was not read whole must not be written to: what it holds
    // would come back later, however outdated.
    if (!missing) damage_ = error.what();
  }
  for (auto& [key, value] : found) records_[key] = [text = std::move(value)] { return text; };
}

void StateFile::change(Records changes) {
  for (auto& [key, encode] : changes) {
    if (encode) {
      records_[key] = std::move(encode);
    } else if (records_.erase(key) == 0) {
      continue;
    }
    unsaved_.insert(key);
  }
}

Expected<> StateFile::save() {
  // If the first try finds damage, a second one writes a new file.
  for (bool first = true;; first = false) {
    try {
      write();
      return {};
    } catch (const DatabaseError& error) {
      if (error.kind() == DatabaseError::Kind::kDamaged) damage_ = error.what();
      if (!first || !damage_) return fail("cannot write {}: {}", path_.string(), error.what());
    }
  }
}

void StateFile::write() {
  if (damage_) set_aside(*damage_);
  damage_.reset();
  if (!database_ || database_->has_moved()) {
    database_.emplace(path_, migrations_);
    for (const auto& [key, encode] : records_) unsaved_.insert(key);
  }
  Database::Transaction transaction(*database_);
  for (const RecordKey& key : unsaved_) {
    if (const auto record = records_.find(key); record != records_.end()) {
      transaction.put(key, record->second());
    } else {
      transaction.erase(key);
    }
  }
  transaction.commit();
  unsaved_.clear();
}

void StateFile::set_aside(const std::string& fault) {
  namespace fs = std::filesystem;
  database_.reset();
  std::error_code error;
  std::string aside;
  for (int number = 1; aside.empty() || fs::exists(aside, error); ++number) {
    aside = fmt::format("{}.damaged-{}", path_.string(), number);
  }
  fs::rename(path_, aside, error);
  if (error && error != std::errc::no_such_file_or_directory) {
    throw DatabaseError(DatabaseError::Kind::kPassing,
                        fmt::format("it is damaged, and cannot be set aside: {}", error.message()));
  }
  fs::rename(path_.string() + "-journal", aside + "-journal", error);
  damage_report_ =
      fmt::format("{} was damaged ({}), and is set aside as {}; records carried over: {}",
                  path_.string(), fault, aside, records_.size());
}

std::optional<std::string> StateFile::take_damage_report() {
  return std::exchange(damage_report_, std::nullopt);
}

}  // namespace headway
