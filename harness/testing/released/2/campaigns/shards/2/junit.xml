<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="linstress saved" tests="4" failures="0" errors="1" time="0.111">
  <testsuite name="linstress saved" tests="4" failures="0" errors="1" time="0.111">
    <testcase classname="linstress.campaign" name="complete" time="0.000">
      <error type="inconclusive" message="shard 2/2 did not finish; the same command resumes it"/>
    </testcase>
    <testcase classname="linstress.canary" name="cf-tree:clone-drops-del in shard 2" time="0.011">
    </testcase>
    <testcase classname="linstress.explore" name="cf-tree under default" time="0.055">
    </testcase>
    <testcase classname="linstress.run" name="cf-tree under scenario" time="0.056">
    </testcase>
  </testsuite>
</testsuites>
