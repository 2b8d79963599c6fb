#include "harness/cli/compiler.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <map>
#include <span>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "checker/formats/text_source.h"
#include "checker/util/status.h"
#include "harness/util/files.h"
#include "harness/util/process.h"

namespace linstress {
namespace {

using Words = std::vector<std::string>;

// These are the compiler's options by their use, from the file that
// scripts/cmake/compiler.cmake writes.
using CompilerOptions = std::map<std::string, Words>;

absl::StatusOr<CompilerOptions> ReadCompilerOptions() {
  std::error_code error;
  const std::filesystem::path home =
      std::filesystem::read_symlink("/proc/self/exe", error).parent_path();
  // It is installed, or built by itself, or built as a part of another project.
  for (const char* place :
       {"../libexec/linstress", "harness/assembler", "assembler"}) {
    const std::filesystem::path folder = (home / place).lexically_normal();
    const absl::StatusOr<std::string> text = ReadTextFile(folder / "options");
    if (!text.ok()) continue;
    CompilerOptions options;
    for (const absl::string_view line :
         absl::StrSplit(*text, '\n', absl::SkipEmpty())) {
      const std::pair<std::string, std::string> parts =
          absl::StrSplit(line, absl::MaxSplits(' ', 1));
      if (parts.second.empty()) continue;
      options[parts.first].push_back(
          absl::StrReplaceAll(parts.second, {{"@HERE@", folder.string()}}));
    }
    return options;
  }
  return Invalid(
      "this program cannot find libexec/linstress/options; only the "
      "`linstress` "
      "that was built or installed with it stands in for the compiler");
}

// A build system may ask the compiler about itself, with nothing to compile.
bool HasInput(std::span<const std::string> words) {
  static constexpr std::array kTakeAWord = {
      "-o",  "-x",  "-I",       "-L",       "-D",       "-U",     "-MF",
      "-MT", "-MQ", "-isystem", "-include", "-Xlinker", "-target"};
  for (size_t i = 0; i < words.size(); ++i) {
    if (absl::c_linear_search(kTakeAWord, words[i])) {
      ++i;
    } else if (words[i] == "-" || !words[i].starts_with('-') ||
               words[i].starts_with("-l")) {
      return true;
    }
  }
  return false;
}

// Returns the words with those of each response file in its place.
Words WithResponseFiles(std::span<const std::string> words) {
  Words all;
  for (const std::string& word : words) {
    const absl::StatusOr<std::string> text =
        word.starts_with('@') ? ReadTextFile(word.substr(1)) : word;
    if (!word.starts_with('@') || !text.ok()) {
      all.push_back(word);
      continue;
    }
    for (const absl::string_view inner : absl::StrSplit(
             *text, absl::ByAnyChar(" \t\r\n\"'"), absl::SkipEmpty()))
      all.emplace_back(inner);
  }
  return all;
}

absl::Status RefuseSanitizers(const Words& words) {
  for (const std::string& word : words) {
    for (const char* sanitizer : {"thread", "address", "memory", "leak"}) {
      if (word.starts_with("-fsanitize=") &&
          absl::StrContains(word, sanitizer)) {
        return Invalid(
            "linstress takes the place of ThreadSanitizer, and cannot "
            "be combined with ",
            word, "; use one build for each");
      }
    }
  }
  return absl::OkStatus();
}

bool IsClang(const Words& compiler) {
  std::string command;
  for (const std::string& word : compiler) command += ShellWord(word) + " ";
  FILE* const pipe = popen((command + "--version 2>/dev/null").c_str(), "r");
  std::array<char, 512> line{};
  const bool clang = pipe != nullptr &&
                     std::fgets(line.data(), line.size(), pipe) != nullptr &&
                     absl::StrContains(line.data(), "clang");
  if (pipe != nullptr) pclose(pipe);
  return clang;
}

}  // namespace

absl::Status BecomeCompiler(const Words& arguments) {
  const bool is_c = arguments[1] == "cc";
  const char* const chosen =
      std::getenv(is_c ? "LINSTRESS_CC" : "LINSTRESS_CXX");
  Words command =
      absl::StrSplit(chosen != nullptr ? chosen : "", ' ', absl::SkipEmpty());
  if (command.empty()) command = {arguments[1]};
  const std::span own = std::span(arguments).subspan(2);
  const Words words = WithResponseFiles(own);
  const auto add = [&](std::span<const std::string> more) {
    command.insert(command.end(), more.begin(), more.end());
  };
  if (!HasInput(words)) {
    add(own);
    return Execute(std::move(command));
  }
  RETURN_IF_ERROR(RefuseSanitizers(words));
  ASSIGN_OR_RETURN(CompilerOptions options, ReadCompilerOptions());
  const auto has_any = [&](std::initializer_list<const char*> flags) {
    return absl::c_any_of(flags, [&](const char* flag) {
      return absl::c_linear_search(words, flag);
    });
  };
  const bool clang = IsClang(command);
  // The user's own -g3 or -g0 is to win, and the rest of ours.
  command.emplace_back("-g");
  add(own);
  add(options[clang ? "clang" : "gcc"]);
  for (const std::string& folder : options["include"]) {
    // To name that folder again would move it before the C++ library's.
    if (std::error_code error;
        !std::filesystem::equivalent(folder, "/usr/include", error))
      add(Words{"-isystem", folder});
  }
  if (has_any({"-c", "-S", "-E", "-M", "-MM", "-fsyntax-only", "-r"}))
    return Execute(std::move(command));
  add(Words{"-x", "none"});
  // A static program could not have its calls of the C library modelled.
  if (!has_any({"-shared", "-static", "-static-pie"})) add(options["program"]);
  add(options["module"]);
  return Execute(std::move(command));
}

}  // namespace linstress
