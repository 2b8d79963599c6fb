<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="linstress plan" tests="4" failures="1" errors="0" time="0.062">
  <testsuite name="linstress plan" tests="4" failures="1" errors="0" time="0.062">
    <testcase classname="linstress.campaign" name="complete" time="0.000">
    </testcase>
    <testcase classname="linstress.canary" name="cf-tree:clone-drops-del in shard 1" time="0.027">
    </testcase>
    <testcase classname="linstress.explore" name="cf-tree under default" time="0.025">
    </testcase>
    <testcase classname="linstress.run" name="cf-tree:delete-ignores-rem under scenario" time="0.037">
      <failure type="non-linearizable" message="insert(2) -&gt; false (line 107) cannot be placed: key 2 had to be absent after delete(2) -&gt; true (line 84), and nothing that overlaps it can make it legal.">linstress replay failures/failure-765849424158</failure>
    </testcase>
  </testsuite>
</testsuites>
