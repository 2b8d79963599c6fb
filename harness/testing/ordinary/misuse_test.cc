#include "harness/testing/ordinary/ordinary_test.h"

namespace linstress {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

// The first suite runs at each level of optimization, and the second at one.
class MisuseTest : public OrdinaryTest {};
class MoreMisuseTest : public OrdinaryTest {
 protected:
  static std::string Site(const std::string& text) {
    return SiteOf("misuse.cc", text);
  }
};
LINSTRESS_AT_EACH_LEVEL(MisuseTest);
INSTANTIATE_TEST_SUITE_P(, MoreMisuseTest, testing::Values("O2"));

constexpr const char* kDead = "was never initialized";

std::string MisuseAt(const std::string& what, const std::string& text) {
  return what + ", at " + SiteOf("misuse.cc", text, "ordinary");
}

TEST_P(MisuseTest, AConditionVariableOnTheStackMayBeDestroyed) {
  ExpectPass("notifies", 300);
  EXPECT_THAT(SummaryOf("notifies:broken", "crash"),
              StartsWith(MisuseAt("use of a destroyed condition variable",
                                  "changed.notify_one")));
}

TEST_P(MisuseTest, OnlyTheHolderMayUnlock) {
  EXPECT_THAT(
      SummaryOf("unlocks-twice:broken", "crash"),
      StartsWith(MisuseAt("unlock of a lock that the thread does not hold",
                          "mutex.unlock(), mutex.unlock()")));
}

TEST_P(MisuseTest, AMutexEndsWithItsFunction) {
  ExpectPass("outlives", 300);
  EXPECT_THAT(
      SummaryOf("outlives:broken", "crash"),
      HasSubstr(MisuseAt("whose function has returned", "frame.guard.lock()")));
}

TEST_P(MoreMisuseTest, EachKindIsACrashAtItsLine) {
  for (const auto& [target, what, text] :
       {std::tuple("unlocks-unread", "does not hold", "unlock_shared"),
        {"unlocks-for-another", "does not hold", "pthread_spin_unlock"},
        {"waits-unlocked", "does not hold", "pthread_cond_wait"},
        {"destroys-held", "a lock that is held", "destroy(&held)"},
        {"revives", "a destroyed mutex", "mutex_lock(&again)"},
        {"revives-rwlock", kDead, "rdlock(&shared)"},
        {"revives-spin-lock", kDead, "lock(&spinning)"},
        {"revives-semaphore", kDead, "sem_post("},
        {"signals-new-memory", kDead, "pthread_cond_signal"},
        {"joins-twice", "has already been joined", "Twice, unless"},
        {"destroys-notified", "another thread waits on", "changed.reset()"}}) {
    EXPECT_THAT(SummaryOf(std::string(target) + ":broken", "crash"),
                HasSubstr(MisuseAt(what, text)));
  }
}

TEST_P(MoreMisuseTest, TakingALockRacesWithMakingIt) {
  ExpectPass("publishes-mutex", 500);
  EXPECT_THAT(SummaryOf("publishes-mutex:broken", "data-race"),
              HasSubstr("locks at " + Site("lock(*seen)")));
  EXPECT_THAT(SummaryOf("initializes-lazily:broken", "data-race"),
              HasSubstr("writes at " + Site("pthread_mutex_init(&lazy")));
}

TEST_P(MoreMisuseTest, WhatPosixAllowsPasses) {
  for (const char* target :
       {"revives", "revives-others", "destroys-notified", "allowed-unlocks"})
    ExpectPass(target, 300);
}

TEST_P(MisuseTest, RealThreadsFindFreedMemoryPoisoned) {
  const auto run = [&](const std::string& target) {
    return Run("run --seed 1 --no-pin --rounds 30 --target " + target);
  };
  EXPECT_EQ(run("notifies-freed")["verdict"], "pass");
  const auto notified = run("notifies-freed:broken").at("failure");
  EXPECT_THAT(
      notified["summary"],
      HasSubstr("use after free at " + SiteOf("misuse.cc", "It is gone")));
  EXPECT_EQ(notified["cause"], "crash, use after free of what was freed at " +
                                   SiteOf("misuse.cc", "It goes here"));
  EXPECT_EQ(run("regrows")["verdict"], "pass");
  EXPECT_THAT(run("regrows:broken").at("failure")["summary"],
              HasSubstr("it was freed at " + SiteOf("misuse.cc", "It moves")));
  EXPECT_THAT(
      run("frees-again:broken").at("failure")["summary"],
      HasSubstr("double free at " + SiteOf("misuse.cc", "The second free")));
}

}  // namespace
}  // namespace linstress
