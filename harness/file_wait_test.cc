// Threads that wait for each other through pipes, sockets and eventfds.

#include <gmock/gmock.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <functional>
#include <thread>
#include <utility>

#include "linstress/gtest.h"

namespace linstress {
namespace {

using testing::HasSubstr;

struct Channel {
  explicit Channel(bool sockets = false) {
    EXPECT_EQ(sockets ? socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data())
                      : pipe(ends.data()),
              0);
  }
  ~Channel() {
    for (const int end : ends) close(end);
  }

  void Send() const { EXPECT_EQ(write(ends[1], "x", 1), 1); }
  void Receive() const {
    char byte = 0;
    EXPECT_EQ(read(ends[0], &byte, 1), 1);
  }

  std::array<int, 2> ends{};
};

int Poll(int file, int milliseconds) {
  pollfd one{file, POLLIN, 0};
  return poll(&one, 1, milliseconds);
}

int Select(int file, int milliseconds) {
  fd_set files{};
  FD_SET(file, &files);
  timeval limit{milliseconds / 1000, milliseconds % 1000 * 1000L};
  const int ready = select(file + 1, &files, nullptr, nullptr, &limit);
  EXPECT_EQ(FD_ISSET(file, &files) ? 1 : 0, ready);
  return ready;
}

int Epoll(int file, int milliseconds) {
  const int set = epoll_create1(0);
  epoll_event event{EPOLLIN | EPOLLET, {}};
  epoll_ctl(set, EPOLL_CTL_ADD, file, &event);
  const int ready = epoll_wait(set, &event, 1, milliseconds);
  close(set);
  return ready;
}

TestResult ExploreWaits(std::function<void()> body, uint64_t schedules = 200) {
  return Explore(std::move(body), {.seed = 1, .schedules = schedules}).value();
}

TEST(FileWaitTest, AReaderWaitsForItsWriter) {
  for (const bool sockets : {false, true}) {
    const TestResult result = ExploreWaits([sockets] {
      const Channel channel(sockets);
      int message = 0;
      const std::jthread other([&] { channel.Receive(); });
      const std::jthread writer([&] {
        message = 1;
        channel.Send();
        channel.Send();
      });
      channel.Receive();
      EXPECT_EQ(message, 1);
    });
    EXPECT_EQ(result.verdict, Verdict::kPass) << result.message;
  }
}

TEST(FileWaitTest, AWakeUpThatIsNeverSentIsADeadlock) {
  const TestResult result = ExploreWaits([] {
    const int counter = eventfd(0, 0);
    std::atomic<bool> sleeps = false;
    std::atomic<bool> stops = false;
    std::thread loop([&] {
      if (stops) return;
      sleeps = true;
      eventfd_t count = 0;
      eventfd_read(counter, &count);
    });
    stops = true;
    if (sleeps) eventfd_write(counter, 1);
    loop.join();
    close(counter);
  });
  EXPECT_EQ(result.kind, FailureKind::kDeadlock);
  EXPECT_THAT(result.message, HasSubstr("waits for a file in eventfd_read"));
}

TEST(FileWaitTest, ClosingAFileDoesNotWakeItsReader) {
  const auto closes = [](int end) {
    return ExploreWaits([end] {
      Channel channel;
      const int from = channel.ends[0];
      const std::jthread reader([from] { Poll(from, -1); });
      close(std::exchange(channel.ends[end], -1));
    });
  };
  EXPECT_EQ(closes(0).kind, FailureKind::kDeadlock);
  EXPECT_EQ(closes(1).verdict, Verdict::kPass);
}

TEST(FileWaitTest, ThreadsAreSwitchedBetweenCallsOnAFile) {
  const TestResult result = ExploreWaits([] {
    const int file = memfd_create("count", 0);
    char count = 0;
    const auto add = [file] {
      char seen = 0;
      EXPECT_GE(pread(file, &seen, 1, 0), 0);
      EXPECT_EQ(pwrite(file, &++seen, 1, 0), 1);
    };
    std::thread other(add);
    add();
    other.join();
    EXPECT_EQ(pread(file, &count, 1, 0), 1);
    EXPECT_EQ(count, 2) << "an update was lost";
    close(file);
  });
  EXPECT_THAT(result.message, HasSubstr("an update was lost"));
}

TEST(FileWaitTest, TimeoutsFollowTheRulesOfOtherWaits) {
  constexpr int kHour = 3'600'000;
  for (const auto wait : {Poll, Select, Epoll}) {
    const auto expect_within = [wait](int milliseconds) {
      return ExploreWaits([=] {
        const Channel channel;
        const auto start = std::chrono::steady_clock::now();
        EXPECT_EQ(wait(channel.ends[0], kHour), 0);
        EXPECT_GE(std::chrono::steady_clock::now() - start,
                  std::chrono::hours(1));
        const std::jthread writer([&] { channel.Send(); });
        EXPECT_EQ(wait(channel.ends[0], milliseconds), 1);
      });
    };
    const TestResult patient = expect_within(kHour);
    EXPECT_EQ(patient.verdict, Verdict::kPass) << patient.message;
    EXPECT_THAT(expect_within(5).message, HasSubstr("needs the 5 ms timeout"));
  }
}

TEST(FileWaitTest, ATimeoutOnAnotherKindOfFileDoesNotShutOutTheSender) {
  const auto body = [] {
    const int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    const Channel channel;
    std::array<pollfd, 2> files{
        {{timer, POLLIN, 0}, {channel.ends[0], POLLIN, 0}}};
    const std::jthread writer([&] { channel.Send(); });
    EXPECT_EQ(poll(files.data(), files.size(), 1), 1);
    close(timer);
  };
  EXPECT_TRUE(PassesWhenExplored(
      body, {.seed = 1, .schedules = 20, .timeouts = Timeouts::kIdle}));
}

}  // namespace
}  // namespace linstress
