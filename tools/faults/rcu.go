package main

var rcuFaults = []fault{
	{"a deferred call does not wait for earlier periods", "rcu/group.go",
		"p.done.Add(1) < 2", "false",
		explored("Group")},
}
