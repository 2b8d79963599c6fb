<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="linstress nightly" tests="10" failures="0" errors="1" time="0.215">
  <testsuite name="linstress nightly" tests="10" failures="0" errors="1" time="0.215">
    <testcase classname="linstress.campaign" name="complete" time="0.000">
      <error type="inconclusive" message="the campaign did not finish; the same command resumes it"/>
    </testcase>
    <testcase classname="linstress.canary" name="cf-tree:rotate-skips-f7 in shard 1" time="0.012">
    </testcase>
    <testcase classname="linstress.canary" name="cf-tree:remove-checks-before-lock in shard 1" time="0.013">
    </testcase>
    <testcase classname="linstress.canary" name="cf-tree:backtrack-keeps-lock in shard 1" time="0.032">
    </testcase>
    <testcase classname="linstress.canary" name="citrus:no-grace-period in shard 1" time="0.017">
    </testcase>
    <testcase classname="linstress.canary" name="citrus:ignores-mark in shard 1" time="0.005">
    </testcase>
    <testcase classname="linstress.canary" name="lo-tree:never-walks-back in shard 1" time="0.016">
    </testcase>
    <testcase classname="linstress.canary" name="lo-tree:waits-downwards in shard 1" time="0.033">
    </testcase>
    <testcase classname="linstress.pauses" name="cf-tree under default" time="0.109">
    </testcase>
    <testcase classname="linstress.small" name="cf-tree under default" time="0.106">
    </testcase>
  </testsuite>
</testsuites>
