<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="linstress nightly" tests="6" failures="0" errors="1" time="0.207">
  <testsuite name="linstress nightly" tests="6" failures="0" errors="1" time="0.207">
    <testcase classname="linstress.campaign" name="complete" time="0.000">
      <error type="inconclusive" message="the campaign did not finish; the same command resumes it"/>
      <system-err>warning: job &quot;small&quot; leaves out a part: scenario &quot;backtracking&quot;: &quot;mix&quot;: unknown counter operation &quot;contains&quot;; expected one of read, add, fetch-add, increment, decrement
warning: job &quot;large&quot; leaves out a part: scenario &quot;rotation-storm&quot;: &quot;mix&quot;: unknown counter operation &quot;contains&quot;; expected one of read, add, fetch-add, increment, decrement
warning: job &quot;large&quot; leaves out a part: scenario &quot;hard&quot;: &quot;mix&quot;: unknown counter operation &quot;contains&quot;; expected one of read, add, fetch-add, increment, decrement
warning: job &quot;large&quot; leaves out a part: scenario &quot;read-mostly&quot;: &quot;mix&quot;: unknown counter operation &quot;contains&quot;; expected one of read, add, fetch-add, increment, decrement
</system-err>
    </testcase>
    <testcase classname="linstress.canary" name="fenced (policy_orders.cc:31: drop this fence) in shard 1" time="0.039">
    </testcase>
    <testcase classname="linstress.canary" name="fenced (policy_orders.cc:31: make this fence `acquire`) in shard 1" time="0.028">
    </testcase>
    <testcase classname="linstress.canary" name="fenced (policy_orders.cc:31: make this fence `release`) in shard 1" time="0.039">
    </testcase>
    <testcase classname="linstress.pauses" name="fenced under mixed" time="0.104">
    </testcase>
    <testcase classname="linstress.small" name="fenced under default" time="0.103">
    </testcase>
  </testsuite>
</testsuites>
