#include "harness/verify/stored_search.h"

#include <cstdlib>
#include <nlohmann/json.hpp>
#include <utility>

#include "absl/strings/str_cat.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/failure/recording.h"
#include "harness/platform/code_digest.h"
#include "harness/target/free_form.h"
#include "harness/util/files.h"
#include "harness/util/json.h"
#include "harness/util/random.h"
#include "harness/verify/sizes.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

// A search that ends sooner writes nothing as it runs.
constexpr absl::Duration kBetweenWrites = absl::Milliseconds(900);

std::string DigestText(uint64_t digest) {
  return absl::StrCat(absl::Hex(digest, absl::kZeroPad16));
}

// Returns a digest of all that the job's trees and verdicts depend on.
std::string DigestOfSettings(const VerifyJob& job) {
  Json json = ToJson(job.scenario);
  for (const char* name : {"description", "seed", "duration"}) json.erase(name);
  WriteSemantics(job.semantics, json);
  const Invocation* const invocation = InvocationOf(*job.target);
  const char* const fast_paths = std::getenv("LINSTRESS_FAST_PATHS");
  json["verify"] = {
      job.target->name,
      Name(job.memory),
      job.races,
      job.suppressions,
      job.shards,
      invocation != nullptr ? Json(invocation->arguments) : Json(),
      fast_paths != nullptr ? fast_paths : ""};
  uint64_t digest = 0;
  for (const char byte : Compact(json))
    digest = SubSeed(digest, static_cast<uint8_t>(byte));
  return DigestText(digest);
}

const std::string& DigestOfCode() {
  static const auto* const digest =
      new std::string(DigestText(DigestOfLoadedCode()));
  return *digest;
}

}  // namespace

StoredSearch::StoredSearch(const VerifyJob& job, const fs::path& out,
                           bool is_shard)
    : out_(out),
      had_out_(Exists(out)),
      is_shard_(is_shard),
      record_{.target = job.target->name,
              .scenario = job.scenario.name,
              .settings = DigestOfSettings(job),
              .code = DigestOfCode(),
              .memory = job.memory,
              .has_given_size = HasGivenSize(job),
              .shard = job.shard + 1,
              .shards = job.shards},
      path_(
          out / kSearchesFolder /
          absl::StrCat(record_.settings,
                       is_shard ? absl::StrCat(kShardMark, record_.shard) : "",
                       ".json")) {}

absl::StatusOr<std::string> StoredSearch::Open() {
  if (!Exists(path_)) return "";
  absl::StatusOr<SearchRecord> stored = ReadSearch(path_);
  if (!stored.ok())
    return Invalid(stored.status().message(), "; remove it to start again");
  if (stored->settings != record_.settings || stored->shard != record_.shard)
    return Invalid(path_.string(), " is of another search; remove it");
  if (stored->code != record_.code)
    return "starting again, since the program is not the one that wrote " +
           path_.string();
  record_ = *std::move(stored);
  return absl::StrCat("resuming from ", path_.string(), ", after ",
                      Count(record_.state.executions(), "execution"));
}

absl::Status StoredSearch::Write() {
  since_written_ = {};
  return WriteSearch(record_, path_);
}

absl::StatusOr<VerifyResult> StoredSearch::Run(VerifyJob job) {
  record_.stopped = record_.over = false;
  record_.obstacle.clear();
  record_.violation.reset();
  // A merge must not take what an earlier run left for the result of this one.
  if (is_shard_) RETURN_IF_ERROR(Write());
  absl::Status written;
  job.state = record_.state;
  job.on_pause = [&](const SearchState& state) {
    record_.state = state;
    if (since_written_.Elapsed() >= kBetweenWrites) written = Write();
  };
  ASSIGN_OR_RETURN(VerifyResult result, RunVerify(job));
  if (!written.ok()) {
    result.Warn(absl::StrCat("the search could not be stored as it ran: ",
                             written.message()));
  }
  return result;
}

absl::Status StoredSearch::Close(const VerifyResult& result) {
  record_.stopped = !Interrupted();
  record_.over = !result.cut_short && !Interrupted();
  if (result.failure) {
    const SearchState& state = result.state;
    SearchPosition position = {state.finished.size(),
                               state.is_reusing ? 1U : 0};
    position.insert(position.end(), result.end.begin(), result.end.end());
    record_.violation = {Name(result.failure->kind), result.failure->summary,
                         result.failure->folder.lexically_relative(out_),
                         std::move(position)};
  } else if (record_.over) {
    record_.obstacle = result.reason;
  }
  return Write();
}

// Only an empty folder is removed.
void StoredSearch::Remove() const {
  std::error_code ignored;
  if (!fs::remove(path_, ignored)) return;
  fs::remove(path_.parent_path(), ignored);
  if (!had_out_) fs::remove(out_, ignored);
}

}  // namespace linstress
