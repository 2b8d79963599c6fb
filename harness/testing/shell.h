// Runs the built binary as a user would, in an empty folder.

#ifndef LINSTRESS_HARNESS_TESTING_SHELL_H_
#define LINSTRESS_HARNESS_TESTING_SHELL_H_

#include <sys/wait.h>

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "harness/testing/support.h"
#include "harness/util/files.h"

namespace linstress {

class ShellTest : public testing::Test {
 protected:
  struct Ran {
    // It throws unless every line is JSON.
    std::vector<nlohmann::json> Objects() const {
      std::vector<nlohmann::json> objects;
      std::istringstream lines(out);
      for (std::string line; std::getline(lines, line);)
        objects.push_back(nlohmann::json::parse(line));
      return objects;
    }

    int code;
    std::string out;
    std::string err;
  };

  // `script` finds linstress on its PATH.
  Ran Shell(const std::string& script) const {
    const std::string command = "cd " + ShellWord(folder_.path()) +
                                " && PATH=" + ShellWord(BinaryFolder()) +
                                ":$PATH bash -c " + ShellWord(script) +
                                " </dev/null >.out 2>.err";
    const int status = std::system(command.c_str());
    return {WEXITSTATUS(status), Read(".out"), Read(".err")};
  }

  bool HasDebugger() const {
    return Shell("gdb -q -batch -ex run --args true | grep 'exited normally'")
               .code == 0;
  }

  std::string Read(const std::string& name) const {
    return Slurp(folder_.path() / name);
  }
  const std::filesystem::path& path() const { return folder_.path(); }
  void Write(const std::string& name, const std::string& text) const {
    folder_.Write(name, text);
  }

 private:
  TemporaryFolder folder_;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_TESTING_SHELL_H_
