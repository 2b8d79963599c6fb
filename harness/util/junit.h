// Writes test results as JUnit XML, which most CI services show.

#ifndef LINSTRESS_HARNESS_UTIL_JUNIT_H_
#define LINSTRESS_HARNESS_UTIL_JUNIT_H_

#include <string>
#include <vector>

namespace linstress {

class JUnit {
 public:
  struct Test {
    std::string group;
    std::string name;
    double seconds = 0;
    // Both are left out if the file is empty.
    std::string file = {};
    int line = 0;
  };

  void Add(const Test& test);
  // These four are of the test that was added last. A lack of verdict is an
  // error.
  void Fail(const std::string& type, const std::string& message,
            const std::string& details);
  void Err(const std::string& type, const std::string& message);
  void Say(const std::string& text);
  void Warn(const std::vector<std::string>& warnings);

  std::string Text(const std::string& name, double seconds) const;

 private:
  std::string cases_;
  int tests_ = 0;
  int failures_ = 0;
  int errors_ = 0;
};

}  // namespace linstress

#endif  // LINSTRESS_HARNESS_UTIL_JUNIT_H_
