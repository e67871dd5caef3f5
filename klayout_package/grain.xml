<?xml version="1.0" encoding="utf-8"?>
<salt-grain>
 <name>ldeannotate</name>
 <version>@VERSION@</version>
 <api-version>0.28</api-version>
 <title>Layout-dependent effects</title>
 <doc>Runs ldeannotate on the open layout, and shows its findings in the marker browser.</doc>
 <license>Apache-2.0</license>
</salt-grain>
