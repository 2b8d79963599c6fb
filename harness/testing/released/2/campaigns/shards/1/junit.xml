<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="linstress saved" tests="4" failures="0" errors="0" time="0.115">
  <testsuite name="linstress saved" tests="4" failures="0" errors="0" time="0.115">
    <testcase classname="linstress.campaign" name="complete" time="0.000">
    </testcase>
    <testcase classname="linstress.canary" name="cf-tree:clone-drops-del in shard 1" time="0.011">
    </testcase>
    <testcase classname="linstress.explore" name="cf-tree under default" time="0.048">
    </testcase>
    <testcase classname="linstress.run" name="cf-tree under scenario" time="0.067">
    </testcase>
  </testsuite>
</testsuites>
