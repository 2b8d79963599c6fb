// What the checker's tests share.

#ifndef LINSTRESS_CHECKER_TESTING_CHECKS_H_
#define LINSTRESS_CHECKER_TESTING_CHECKS_H_

#include <array>
#include <sstream>
#include <string>

#include "linstress/check.h"

namespace linstress {

inline constexpr std::array kEngines = {Engine::kAuto, Engine::kWgl};

inline std::string Text(const History& history) {
  std::ostringstream text;
  WriteHistory(history, text);
  return text.str();
}

inline CheckResult CheckWith(const History& history, Engine engine) {
  CheckOptions options;
  options.engine = engine;
  options.keep_order = true;
  return Check(history, options).value();
}

}  // namespace linstress

#endif  // LINSTRESS_CHECKER_TESTING_CHECKS_H_
