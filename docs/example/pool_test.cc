// An ordinary test of the pool, which knows nothing of linstress.

#include "pool.h"

#include <gtest/gtest.h>

#include <atomic>

TEST(PoolTest, AnEmptyPoolIsIdle) { Pool(0).Wait(); }

TEST(PoolTest, WaitReturnsAfterTheTask) {
  std::atomic<bool> done = false;
  Pool pool(1);
  pool.Submit([&] { done = true; });
  pool.Wait();
  EXPECT_TRUE(done);
}
